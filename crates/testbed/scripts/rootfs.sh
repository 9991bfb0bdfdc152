#!/bin/sh
# Writes the test host's root file system to standard output as a tar archive.
# Usage: rootfs.sh SUITE CUSTOMIZE_SCRIPT_TEXT
set -eu
suite=$1
export CUSTOMIZE="$2"

packages=systemd-sysv,dbus,libpam-systemd,openssh-server,openssh-client,sudo,login,passwd
packages=$packages,cron,at,rsyslog,tmux,rsync,git,procps,sqlite3,faketime,pamtester,nats-server
packages=$packages,oathtool,libpam-oath,libpam-google-authenticator,opendoas,socat,jq,curl
[ "$suite" = bookworm ] || packages=$packages,sudo-rs,wtmpdb,libpam-wtmpdb

# The mirror that this machine takes Debian itself from, whatever other sources it has.
# shellcheck disable=SC2016
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' |
    grep -m1 '^https\?:' || true)
eval "$(apt-config shell proxy Acquire::http::Proxy)"
[ -z "${proxy:-}" ] || export http_proxy="$proxy"

# shellcheck disable=SC2016
exec mmdebstrap --quiet --variant=minbase --format=tar --include="$packages" \
    --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*/*' \
    --customize-hook='chroot "$1" sh -euc "$CUSTOMIZE"' \
    "$suite" - "deb ${mirror:-http://deb.debian.org/debian} $suite main"
