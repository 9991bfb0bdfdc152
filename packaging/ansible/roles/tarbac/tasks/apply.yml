---
- name: See whether tarbac is enabled
  ansible.builtin.find:
    paths: /etc/pam.d
    contains: "[^#]*pam_tarbac[.]so"
  register: tarbac_pam

# A host that is not enabled yet starts permissive, whatever policy it was left with.
- name: Put the policy in place, permissive
  ansible.builtin.command:
    argv: [tarbac, enforce, --off, --policy, "{{ tarbac_sent_policy }}", --json]
  register: tarbac_permissive
  changed_when: tarbac_permissive.rc == 0 and (tarbac_permissive.stdout | from_json).changed
  when: tarbac_pam.matched == 0 or not tarbac_enforce | bool

- name: Enable tarbac, permissive
  ansible.builtin.import_tasks: enable.yml
  when: tarbac_pam.matched == 0 or not tarbac_enforce | bool

- name: Enforce the policy
  ansible.builtin.include_tasks: enforce.yml
  when: tarbac_enforce | bool
