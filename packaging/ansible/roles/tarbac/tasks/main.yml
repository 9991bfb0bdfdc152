---
- name: Make a place for the package and the policy
  ansible.builtin.file:
    path: "{{ item }}"
    state: directory
    owner: root
    group: root
    mode: "0700"
  loop:
    - "{{ tarbac_inbox }}"
    - "{{ tarbac_inbox }}/policy.d"

- name: Install the package
  ansible.builtin.import_tasks: install.yml
  when: tarbac_package | length > 0

- name: Send the policy
  ansible.builtin.import_tasks: policy.yml

- name: Enable tarbac and set its mode
  ansible.builtin.include_tasks: apply.yml
  when: not ansible_check_mode

- name: Join the fleet
  ansible.builtin.include_tasks: fleet.yml
  when: tarbac_fleet_credential | length > 0 and not ansible_check_mode
