---
- name: Refuse a drop-in that tarbac would ignore
  ansible.builtin.assert:
    that:
      - tarbac_sent_drop_ins | reject('match', '[^.].*[.]toml$') | list | length == 0
      - tarbac_sent_drop_ins | unique | length == tarbac_sent_drop_ins | length
    fail_msg: >-
      Each of tarbac_drop_ins needs a name of its own that ends in .toml or .toml.j2
      and has no leading dot: {{ tarbac_drop_ins | join(', ') }}
    quiet: true

- name: Send the main file
  ansible.builtin.template:
    src: "{{ tarbac_policy }}"
    dest: "{{ tarbac_sent_policy }}"
    owner: root
    group: root
    mode: "0644"

- name: Send the drop-ins
  ansible.builtin.template:
    src: "{{ item.0 }}"
    dest: "{{ tarbac_inbox }}/policy.d/{{ item.1 }}"
    owner: root
    group: root
    mode: "0644"
  loop: "{{ tarbac_drop_ins | zip(tarbac_sent_drop_ins) | list }}"
  loop_control:
    label: "{{ item.1 }}"

- name: Find the host's own drop-ins
  ansible.builtin.find:
    paths: /etc/tarbac/policy.d
    # To find, no pattern means every file. No name has a slash.
    patterns: "{{ tarbac_keep_drop_ins + ['/'] }}"
    excludes: "{{ tarbac_sent_drop_ins }}"
    file_type: any
  register: tarbac_own

- name: Keep the host's own drop-ins
  ansible.builtin.copy:
    src: "{{ item }}"
    remote_src: true
    dest: "{{ tarbac_inbox }}/policy.d/{{ item | basename }}"
    owner: root
    group: root
    mode: "0644"
  loop: "{{ tarbac_own.files | map(attribute='path') | list }}"

- name: Find the drop-ins that are no longer wanted
  ansible.builtin.find:
    paths: "{{ tarbac_inbox }}/policy.d"
    excludes: "{{ tarbac_sent_drop_ins + tarbac_own.files | map(attribute='path') | map('basename') | list }}"
  register: tarbac_unwanted

- name: Remove the drop-ins that are no longer wanted
  ansible.builtin.file:
    path: "{{ item }}"
    state: absent
  loop: "{{ tarbac_unwanted.files | map(attribute='path') | list }}"
