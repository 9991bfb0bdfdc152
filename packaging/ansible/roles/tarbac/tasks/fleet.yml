---
- name: Make the directory of the fleet's credential
  ansible.builtin.file:
    path: /etc/tarbac/fleet
    state: directory
    owner: root
    group: tarbac-fleet
    mode: "0750"

- name: Send the fleet's credential
  ansible.builtin.copy:
    src: "{{ tarbac_fleet_credential }}/{{ item }}"
    dest: /etc/tarbac/fleet/{{ item }}
    owner: root
    group: tarbac-fleet
    mode: "0640"
  loop: [identity.pem, servers-ca.pem]
  # It holds a private key.
  diff: false
  register: tarbac_credential

- name: Run the link to the fleet
  ansible.builtin.systemd:
    name: tarbac-fleet
    enabled: true
    state: "{{ 'restarted' if tarbac_credential.changed else 'started' }}"
