---
- name: Send the package
  ansible.builtin.copy:
    src: "{{ tarbac_package }}"
    dest: "{{ tarbac_inbox }}/tarbac{{ tarbac_package | splitext | last }}"
    owner: root
    group: root
    mode: "0644"

- name: Install the Debian package
  ansible.builtin.apt:
    deb: "{{ tarbac_inbox }}/tarbac.deb"
  when: not tarbac_package.endswith('.rpm') and not ansible_check_mode

- name: Install the RPM package
  ansible.builtin.dnf:
    name: "{{ tarbac_inbox }}/tarbac.rpm"
    state: present
    # It is the admin's own build, and has no signature.
    disable_gpg_check: true
  when: tarbac_package.endswith('.rpm') and not ansible_check_mode
