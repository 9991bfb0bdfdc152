---
galaxy_info:
  role_name: tarbac
  namespace: tarbac
  author: The tarbac developers
  description: Install tarbac, and enforce a policy without shutting out the account that sends it
  license: MIT
  min_ansible_version: "2.14"
  platforms:
    - name: Debian
      versions: [bookworm]
  galaxy_tags: [pam, security]
dependencies: []
