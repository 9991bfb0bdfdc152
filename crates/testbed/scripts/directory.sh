#!/bin/bash
# Gives a host slapd and sssd, with the PAM and NSS lines that Debian's packages write.
# corp.example has short names. ad.example has names as `realm join` sets them up: user@domain.
set -e -o pipefail
echo 'slapd slapd/no_configuration boolean true' | debconf-set-selections
printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
chmod 755 /usr/sbin/policy-rc.d
DEBIAN_FRONTEND=noninteractive apt-get install -qq -o Dpkg::Options::=--force-unsafe-io \
    /opt/testbed/packages/slapd/*.deb >/dev/null
rm /usr/sbin/policy-rc.d
# libpam-sss brings pam_pwquality, but no dictionary for it.
echo "dictcheck = 0" >>/etc/security/pwquality.conf

mkdir -p /var/lib/directory
cat >/etc/ldap/directory.conf <<'END'
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/nis.schema
modulepath /usr/lib/ldap
moduleload back_mdb
database mdb
dbnosync
suffix dc=example
directory /var/lib/directory
rootdn cn=admin,dc=example
rootpw admin
access to attrs=userPassword by self write by * auth
access to * by * read
END
cat >/etc/systemd/system/directory.service <<'END'
[Service]
Type=forking
ExecStart=/usr/sbin/slapd -f /etc/ldap/directory.conf -h ldap://127.0.0.1
END

domain() { printf 'dn: %s\nobjectClass: domain\ndc: %s\n\n' "dc=$1${2:+,dc=$2}" "$1"; }
# DOMAIN NAME UID GID
user() {
    printf '%s\n' "dn: uid=$2,dc=$1,dc=example" 'objectClass: account' 'objectClass: posixAccount' \
        "uid: $2" "cn: $2" "uidNumber: $3" "gidNumber: $4" "homeDirectory: /home/$2" \
        'loginShell: /bin/bash' "userPassword: $2-Correct-Horse" ''
    install -d -o "$3" -m 700 "/home/$2" "/home/$2/.ssh"
    install -o "$3" -m 600 /opt/testbed/key.pub "/home/$2/.ssh/authorized_keys"
}
# DOMAIN NAME GID MEMBER...
group() {
    printf '%s\n' "dn: cn=$2,dc=$1,dc=example" 'objectClass: organizationalRole' \
        'objectClass: extensibleObject' "cn: $2" "gidNumber: $3"
    for member in "${@:4}"; do echo "member: $member,dc=$1,dc=example"; done
    echo
}
{
    domain example
    domain corp example
    group corp people 20000
    group corp admins 20001 uid=dana uid=lee uid=pat uid=olga cn=on-call
    group corp on-call 20002 uid=nina
    group corp contractors 20003
    group corp auditors 20004 uid=gil
    user corp dana 20101 20000
    user corp nina 20102 20000
    user corp carl 20103 20003
    user corp omar 20104 20000
    user corp lee 20105 20000
    user corp pat 20106 20000
    user corp olga 20107 20000
    user corp gil 20108 20000
    domain ad example
    group ad 'domain users' 30000
    group ad 'domain admins' 30001 uid=ann
    user ad ann 30101 30000
} | slapadd -q -f /etc/ldap/directory.conf

# Answers are cached for a second only, so that a change in the directory soon counts.
section() {
    cat <<END
[domain/$1.example]
id_provider = ldap
ldap_uri = ldap://127.0.0.1
ldap_search_base = dc=$1,dc=example
ldap_schema = rfc2307bis
ldap_group_object_class = organizationalRole
ldap_id_use_start_tls = false
ldap_auth_disable_tls_never_use_in_production = true
case_sensitive = false
use_fully_qualified_names = $2
entry_cache_timeout = 1
END
}
install -m 600 /dev/stdin /etc/sssd/sssd.conf <<END
[sssd]
services = nss, pam
domains = corp.example, ad.example
[nss]
memcache_timeout = 0
$(section corp false)
$(section ad true)
END
echo 'ALL ALL=(ALL:ALL) ALL' >/etc/sudoers.d/10-users
systemctl daemon-reload
systemctl start directory sssd
