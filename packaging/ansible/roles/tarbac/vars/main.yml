---
# The package, and the policy as it was sent. Logins read neither.
tarbac_inbox: /var/cache/tarbac
tarbac_sent_policy: "{{ tarbac_inbox }}/policy.toml"
tarbac_sent_drop_ins: "{{ tarbac_drop_ins | map('basename') | map('regex_replace', '[.]j2$', '') | list }}"
