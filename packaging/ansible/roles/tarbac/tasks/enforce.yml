---
# tarbac has no record of a connection that is older than its module, and would trust it less.
- name: Connect anew
  ansible.builtin.meta: reset_connection

- name: Start the trial
  ansible.builtin.command:
    argv: [tarbac, enforce, --policy, "{{ tarbac_sent_policy }}", --for, "{{ tarbac_trial_seconds }}s", --json]
  register: tarbac_trial
  changed_when: (tarbac_trial.stdout | default('{}', true) | from_json).changed | default(false)
  failed_when: tarbac_trial.stdout is undefined or tarbac_trial.rc not in [0, 1, 2]

- name: Stop if there can be no trial
  ansible.builtin.fail:
    msg: "{{ tarbac_trial.stderr }}"
  when: tarbac_trial.rc == 2

- name: Stop if the policy would shut anyone out
  ansible.builtin.fail:
    msg: >-
      The new policy was refused, and is not enforced:
      {{ (tarbac_trial.stdout | from_json).warnings | join('. ') }}
  when: tarbac_trial.rc == 1

- name: Confirm the trial
  ansible.builtin.include_tasks: confirm.yml
  when: (tarbac_trial.stdout | from_json).until is not none

- name: Keep tarbac enabled
  ansible.builtin.import_tasks: enable.yml
