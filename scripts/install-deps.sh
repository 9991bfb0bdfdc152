#!/bin/sh
# Installs what is missing on Debian 12 or 13, and does nothing when nothing is.
# Usage: install-deps.sh build|deb|test|lint     (each level includes the one before)
#        install-deps.sh fuzz                    (build, and what cargo-fuzz needs)
#        install-deps.sh selinux                 (build, and what a virtual machine needs)
#        install-deps.sh rpm|rpmlint             (build, and that program)
#        install-deps.sh ansible                 (test, and Ansible with its linter)
set -eu
MINIMUM_RUST=1.89
RUSTUP_TOOLCHAIN_NAME=stable
PATH=$PATH:$HOME/.cargo/bin:/usr/sbin

level=${1:-test}
case $level in
build | deb | test | lint | fuzz | selinux | rpm | rpmlint | ansible) ;;
*) echo "usage: $0 build|deb|test|lint|fuzz|selinux|rpm|rpmlint|ansible" >&2; exit 2 ;;
esac

has() { command -v "$1" >/dev/null; }
as_root() { if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi; }
apt_install() {
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install --yes --quiet --no-install-recommends "$@"
}

rust_is_recent() {
    version=$(rustc --version 2>/dev/null | cut -d' ' -f2)
    has cargo && [ -n "$version" ] && printf '%s\n' $MINIMUM_RUST "$version" | sort -CV
}
rust_is_complete() {
    rust_is_recent || return 1
    [ "$level" != lint ] || { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1
}

install_rust() {
    if ! has rustup && apt-cache show rustc-web >/dev/null 2>&1; then
        apt_install rustc-web cargo-web rustfmt-web rust-web-clippy
        return
    fi
    has rustup || apt_install rustup
    if ! rust_is_recent; then
        rustup toolchain install --profile minimal $RUSTUP_TOOLCHAIN_NAME
        # For this directory alone: the caller's default toolchain is their own affair.
        rustup override set $RUSTUP_TOOLCHAIN_NAME
    fi
    [ "$level" != lint ] || rustup component add rustfmt clippy
}

packages=
has cc || packages="$packages gcc"
has make || packages="$packages make"
[ -e /usr/include/stdio.h ] || packages="$packages libc6-dev"
[ -e /usr/include/security/pam_appl.h ] || packages="$packages libpam0g-dev"
[ -d /etc/ssl/certs ] || packages="$packages ca-certificates"
if [ "$level" = ansible ]; then
    has ansible-playbook || packages="$packages ansible-core"
    has ansible-lint || packages="$packages ansible-lint"
    has socat || packages="$packages socat"
    level="test"
fi
case $level in
deb | test | lint) has dpkg-shlibdeps || packages="$packages dpkg-dev" ;;
rpm) has rpmbuild || packages="$packages rpm" ;;
rpmlint) has rpmlint || packages="$packages rpmlint" ;;
fuzz) has c++ || packages="$packages g++" ;;
selinux)
    has mmdebstrap || packages="$packages mmdebstrap"
    has mke2fs || packages="$packages e2fsprogs"
    has qemu-system-x86_64 || packages="$packages qemu-system-x86"
    ;;
esac
if [ "$level" = test ] || [ "$level" = lint ]; then
    has git || packages="$packages git"
    has ssh-keygen || packages="$packages openssh-client"
    has mmdebstrap || packages="$packages mmdebstrap"
    if has podman || ! has dockerd; then
        has podman || packages="$packages podman"
        has runc || packages="$packages runc"
    fi
fi

missing=$packages
rust_is_complete || missing="$missing rust>=$MINIMUM_RUST"
[ -n "$missing" ] || exit 0
if ! has apt-get; then
    echo "Without apt, install the equivalents of these Debian packages yourself:$missing" >&2
    exit 0
fi

echo "Installing:$missing"
as_root apt-get update --quiet
# shellcheck disable=SC2086
[ -z "$packages" ] || apt_install $packages
rust_is_complete || install_rust
rust_is_complete && exit 0
echo "Need Rust $MINIMUM_RUST or later, but PATH has: $(rustc --version 2>&1)" >&2
echo "On Debian 12 it comes from bookworm-security, which apt's sources must list." >&2
exit 2
