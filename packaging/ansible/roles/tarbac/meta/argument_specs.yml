---
argument_specs:
  main:
    short_description: Install tarbac, and enforce a policy without shutting out the account that sends it
    options:
      tarbac_package:
        description: The .deb or .rpm file on the control machine. Empty if tarbac is installed in another way.
        type: str
        default: ""
      tarbac_policy:
        description: The template of policy.toml.
        type: str
        required: true
      tarbac_drop_ins:
        description: The templates of the files in policy.d. Each name ends in .toml or .toml.j2.
        type: list
        elements: str
        default: []
      tarbac_keep_drop_ins:
        description: Patterns for the host's own files in policy.d. All others are removed.
        type: list
        elements: str
        default: ["group-*.toml"]
      tarbac_enforce:
        description: Whether to enforce the policy. It overrides the policy's own mode.
        type: bool
        required: true
      tarbac_door:
        description: Whether to set sshd up to hold a login in doubt until it gives a code.
        type: bool
        default: false
      tarbac_trial_seconds:
        description: How long a new policy lasts unless a new connection confirms it.
        type: int
        default: 120
      tarbac_fleet_credential:
        description: The directory that tarbac-fleet enrol made for this host, on the control machine.
        type: str
        default: ""
