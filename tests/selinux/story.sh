#!/bin/bash
# Runs as root in the virtual machine: the story of `make demo`, and then SELinux's own log.
set -u
OFFICE=127.0.10.1 THIEF=127.0.66.1 HOTEL=127.0.77.1
PASSWORD=Correct-Horse
failures=0

# expect WHAT PATTERN COMMAND...
expect() {
    local what=$1 pattern=$2 said
    shift 2
    said=$("$@" 2>&1)
    if [[ $said =~ $pattern ]]; then
        echo "ok: $what"
    else
        printf 'FAILED: %s\nexpected: %s\n%s\n' "$what" "$pattern" "$said"
        failures=$((failures + 1))
    fi
}

# log_in USER ORIGIN METHODS ANSWER COMMAND
log_in() {
    ANSWER=$4 SSH_ASKPASS=/root/askpass SSH_ASKPASS_REQUIRE=force \
        ssh -l "$1" -b "$2" -o "PreferredAuthentications=$3" -o NumberOfPasswordPrompts=1 \
        -i /root/key -o StrictHostKeyChecking=no -o LogLevel=ERROR 127.0.0.1 "$5" </dev/null
}
by_key() { log_in "$1" "$2" publickey '' "$3"; }
guess() { for _ in $(seq 12); do log_in "$1" $THIEF password wrong true; done 2>&1 | grep -c denied; }
findings() { tarbac doctor --json | sed 's/"notes".*//' | grep -o '"code":"[^"]*"' | cut -d'"' -f4; }
# Those from before the story are Debian's own, as are semodule's, which are about its own store.
denials() {
    tail -n "+$((lines_before + 1))" /var/log/audit/audit.log |
        grep -E 'avc: +denied|^type=SELINUX_ERR' | grep -v 'scontext=[^ ]*:semanage_t:'
}
refusals() {
    for _ in $(seq 60); do
        tarbac history carol --json | grep -o sudoers_refusal && return
        sleep 1
    done
}
WORK="id -Gn; echo $PASSWORD | sudo -kSp '' whoami"
TRUSTED=$'^alice ops\nroot$'

ssh-keygen -q -t ed25519 -N '' -f /root/key
printf '#!/bin/sh\necho "$ANSWER"\n' >/root/askpass
chmod 755 /root/askpass
for user in alice bob carol; do
    useradd --create-home --shell /bin/bash $user
    echo "$user:$PASSWORD" | chpasswd --crypt-method SHA512 --sha-rounds 1000
    install -D -o $user /root/key.pub /home/$user/.ssh/authorized_keys
    echo "$user ALL=(ALL:ALL) ALL" >>/etc/sudoers.d/users
done
echo 'carol ALL=(ALL) !/usr/bin/uptime' >>/etc/sudoers.d/users
restorecon -R /home
echo 'PerSourcePenalties no' >/etc/ssh/sshd_config.d/story.conf
systemctl restart ssh
cat >/etc/tarbac/policy.toml <<'END'
version = 1

[host]
mode = "enforcing"
gate = ["sudo"]
familiar_origins = ["127.0.10.0/24"]

[proof]
hold = "unfamiliar"

[users.alice]
initial_trust = 0.9

[users.carol]
initial_trust = 0.9

[roles.operator]
members = ["alice", "bob", "carol"]
groups = ["ops"]
min_trust = 0.5
permissions = { sudo = ["run"] }
END

expect "SELinux is enforcing" '^Enforcing$' getenforce
expect "sshd is confined" ':sshd_t:' ps -o label= -C sshd
lines_before=$(wc -l </var/log/audit/audit.log)

expect "enable loads the policy module" 'Loaded the SELinux.*enabled and enforcing' tarbac enable
expect "the daemon has its domain" ':tarbacd_t:' ps -o label= -C tarbacd
expect "carol, who has no code, has her role" $'^carol ops\nroot$' by_key carol $OFFICE "$WORK"
expect "sudoers refuses her one command" 'not allowed' \
    by_key carol $OFFICE "echo $PASSWORD | sudo -kS uptime"
expect "the daemon learns that from the journal" sudoers_refusal refusals
expect "a stranger tries 12 passwords of hers" '^12$' guess carol
expect "the right one is then worth neither role nor sudo" $'carol\n.*needs role operator' \
    log_in carol $THIEF password $PASSWORD "$WORK"
expect "she keeps both" $'carol ops\nroot$' by_key carol $OFFICE "$WORK"

expect "the admin sets up the door" 'reloaded sshd.*enabled and enforcing' tarbac enable --door
secret=$(tarbac enrol alice --json | grep -o 'secret=[A-Z2-7]*' | cut -d= -f2)
expect "alice is asked nothing at the office" $'alice ops\nroot$' by_key alice $OFFICE "$WORK"
expect "a thief with her key is held" 'this login is held' by_key alice $THIEF id
expect "a stranger tries 12 passwords of hers" '^12$' guess alice
expect "the right one is held too" 'this login is held' log_in alice $THIEF password $PASSWORD id
expect "alice is held in a hotel" 'this login is held' by_key alice $HOTEL id
expect "one code gives her her role" "$TRUSTED" \
    log_in alice $HOTEL keyboard-interactive,publickey "$(oathtool --totp -b "$secret")" "$WORK"
expect "she is not asked there again" "$TRUSTED" by_key alice $HOTEL "$WORK"
expect "she can ask about herself" 'operator' by_key alice $OFFICE 'tarbac status'
expect "she can drop her role" $'(^|\n)alice$' by_key alice $OFFICE 'tarbac drop operator -- id -Gn'
expect "bob is new, and has no role" $'bob\n.*needs role operator' by_key bob $OFFICE "$WORK"
expect "the daemon has the story" '127\.0\.66\.' tarbac history alice
expect "a second enable loads nothing" '^Nothing to change' tarbac enable
expect "doctor finds nothing about SELinux" '^0$' grep -c selinux <(findings)
expect "SELinux has denied nothing" '^$' denials

chcon -t var_lib_t /var/lib/tarbac/spool
expect "doctor finds a wrong label" 'selinux-labels' findings
tarbac enable >/dev/null
expect "enable mends it" '^0$' grep -c selinux <(findings)
echo >>/usr/share/selinux/packages/tarbac.cil
expect "doctor finds that the module has been upgraded" "is not this version's" tarbac doctor
systemctl stop tarbacd
semodule --remove tarbac
expect "doctor finds that the module is gone" 'policy module is not loaded' tarbac doctor
lines_before=$(wc -l </var/log/audit/audit.log)
by_key bob $OFFICE true >/dev/null 2>&1
expect "without it, sshd is denied" 'denied.*sshd_t' denials

[ $failures -eq 0 ] && echo "The story has held."
