---
- name: Prove that this account still gets in and becomes root
  block:
    - name: Connect anew for the door
      ansible.builtin.meta: reset_connection

    # Before the confirmation, so that it proves the door too.
    - name: Set the door up
      ansible.builtin.import_tasks: enable.yml
      ignore_unreachable: true
      when: tarbac_door | bool

    - name: Connect anew for the confirmation
      ansible.builtin.meta: reset_connection

    - name: Confirm from the new connection
      ansible.builtin.command:
        argv: [tarbac, enforce, --confirm, --json]
      register: tarbac_confirmed
      changed_when: tarbac_confirmed.rc == 0 and (tarbac_confirmed.stdout | from_json).changed
      ignore_unreachable: true

    # Ansible does not rescue a host that is unreachable.
    - name: Fail if there was no new connection
      ansible.builtin.fail:
        msg: "{{ tarbac_confirmed.msg | default('the host is unreachable') }}"
      when: tarbac_confirmed is unreachable

  rescue:
    - name: Note why the confirmation failed
      ansible.builtin.set_fact:
        tarbac_cause: >-
          {{ ['stderr', 'stdout', 'module_stderr', 'module_stdout', 'msg']
             | select('in', ansible_failed_result) | map('extract', ansible_failed_result)
             | map('trim') | select | first | default('') }}

    # To Ansible, every refusal by sudo looks like a missing password.
    - name: Ask tarbac whether it refuses sudo
      ansible.builtin.command:
        argv: [tarbac, can, sudo, run]
      become: false
      vars:
        ansible_become: false
      register: tarbac_can
      changed_when: false
      failed_when: false
      ignore_unreachable: true

    # It does not poll: each command that sudoers refuses would cost the account trust.
    - name: Wait for the trial to end
      ansible.builtin.wait_for:
        timeout: "{{ tarbac_trial_seconds | int + 3 }}"
      delegate_to: localhost
      become: false
      vars:
        ansible_become: false

    - name: Connect anew after the trial
      ansible.builtin.meta: reset_connection

    - name: See that this account becomes root again
      ansible.builtin.ping:
      register: tarbac_back
      ignore_errors: true
      ignore_unreachable: true

    - name: Stop, as the new policy was not confirmed
      ansible.builtin.fail:
        msg: >-
          The new policy was not confirmed from a new connection, and its trial is over.
          This account {{ 'has its sudo back' if tarbac_back.ping is defined else 'still cannot become root' }}.
          The cause: {{ tarbac_can.stdout ~ tarbac_can.stderr if tarbac_can.rc | default(0) == 1 else tarbac_cause }}
