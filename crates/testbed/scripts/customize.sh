#!/bin/sh
# Runs inside the new root file system. PAM and sudoers stay as Debian ships them.

# Units that cost boot time or would reach for the real machine's kernel.
systemctl mask --quiet getty.target console-getty.service timers.target e2scrub_reap.service \
    systemd-sysctl.service systemd-binfmt.service systemd-modules-load.service \
    systemd-journald-audit.socket systemd-remount-fs.service systemd-pstore.service \
    systemd-firstboot.service systemd-update-done.service systemd-journal-catalog-update.service \
    systemd-sysusers.service ldconfig.service modprobe@.service proc-sys-fs-binfmt_misc.automount \
    dev-hugepages.mount sys-kernel-config.mount sys-kernel-debug.mount sys-kernel-tracing.mount \
    sys-fs-fuse-connections.mount nats-server.service
systemctl disable --quiet atd.service
sed -i '/imklog/d' /etc/rsyslog.conf
mkdir -p /etc/systemd/journald.conf.d
printf '[Journal]\nReadKMsg=no\nRateLimitBurst=0\n' >/etc/systemd/journald.conf.d/testbed.conf
tr -d - </proc/sys/kernel/random/uuid >/etc/machine-id

cat >/etc/ssh/sshd_config.d/testbed.conf <<'END'
KbdInteractiveAuthentication yes
MaxStartups 200
HostKey /etc/ssh/ssh_host_ed25519_key
END
if dpkg --compare-versions "$(dpkg-query -Wf '${Version}' openssh-server)" ge 1:9.8; then
    echo 'PerSourcePenalties no' >>/etc/ssh/sshd_config.d/testbed.conf
fi
cat >/etc/ssh/ssh_config.d/testbed.conf <<'END'
StrictHostKeyChecking no
UserKnownHostsFile /dev/null
KexAlgorithms ecdh-sha2-nistp256
GSSAPIAuthentication no
LogLevel ERROR
END

mkdir -p /opt/testbed
ssh-keygen -q -t ed25519 -N '' -C testbed -f /opt/testbed/key
ssh-keygen -q -t ed25519 -N '' -C stranger -f /opt/testbed/wrong-key
# Roads to root, a directory, rpm and what Ansible needs, which a test installs when it wants one.
for packages in 'polkitd pkexec' 'krb5-user krb5-kdc krb5-admin-server' 'cockpit-ws cockpit-bridge curl' \
    'slapd ldap-utils sssd-ldap libnss-sss libpam-sss' rpm python3-apt; do
    cache=/opt/testbed/packages/${packages%% *}
    mkdir -p "$cache/partial"
    # shellcheck disable=SC2086
    apt-get install -qq --download-only --no-install-recommends -o "Dir::Cache::archives=$cache" $packages >&2
done
cat >/opt/testbed/askpass <<'END'
#!/bin/sh
# Answers each of ssh's prompts with the next line of the file $ANSWERS.
head -n 1 "$ANSWERS"
sed -i 1d "$ANSWERS"
END
chmod 755 /opt/testbed/askpass

# Every interactive shell, however nested, ends a command with the same prompt and its status.
rm -f /etc/skel/.bashrc /etc/skel/.bash_logout /root/.bashrc
cat >/etc/bash.bashrc <<'END'
[ -n "${PS1-}" ] || return
stty -echo 2>/dev/null
set +o emacs +o vi +o history +H
PS1='<<ready $?>>'
END
: >/etc/motd
rm -f /etc/update-motd.d/*
