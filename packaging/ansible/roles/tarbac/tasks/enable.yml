---
- name: Enable tarbac
  ansible.builtin.command:
    argv: "{{ ['tarbac', 'enable', '--json'] + (['--door'] if tarbac_door | bool else []) }}"
  register: tarbac_enabled
  changed_when: tarbac_enabled.rc == 0 and (tarbac_enabled.stdout | from_json).changed
