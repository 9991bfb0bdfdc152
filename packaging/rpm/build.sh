#!/bin/sh
# Packs a `make install DESTDIR= PAMDIR=/usr/lib64/security` tree, which it changes, and prints the
# package's path.
# Usage: build.sh TREE OUTPUT_DIRECTORY VERSION PAYLOAD_COMPRESSION
set -eu
umask 022
RHEL_9_GLIBC=2.34
here=$(dirname "$(realpath "$0")")
repository=$here/../..
tree=$(realpath "$1") output=$(realpath "$2") version=$3 payload=$4
packager=${RPM_PACKAGER:-The tarbac developers <tarbac@example.org>}
: "${SOURCE_DATE_EPOCH:=$(git -C "$repository" log -1 --format=%ct 2>/dev/null || date +%s)}"
export SOURCE_DATE_EPOCH
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$tree"

chmod 755 usr/lib64/security/pam_tarbac.so
binaries=$(find usr -type f -perm -u+x)
# shellcheck disable=SC2086
if ! "$here/check-glibc.sh" $RHEL_9_GLIBC $binaries; then
    echo "This build would not run on RHEL 9. Build it there, or on Debian 12." >&2
    exit 2
fi
# shellcheck disable=SC2086
strip --strip-unneeded --remove-section=.comment $binaries
find usr/share/man -type f -exec gzip -9n {} +
rm -r usr/share/pam-configs
mv usr/share/zsh/vendor-completions usr/share/zsh/site-functions
"$here/../install-docs.sh" usr/share/doc/tarbac ../../licenses/tarbac/LICENSE
mkdir -p usr/share/licenses/tarbac
cat "$repository/LICENSE" "$here/../linked-code.txt" >usr/share/licenses/tarbac/LICENSE

rpmbuild -bb --quiet --define "_topdir $work" --define "_dbpath $work/db" --define "_tmppath $work" \
    --define "tree $tree" --define "tarbac_version $version" --define "packager $packager" \
    --define "built_on $(LC_ALL=C date -u -d "@$SOURCE_DATE_EPOCH" '+%a %b %d %Y')" \
    --define "_binary_payload $payload" "$here/tarbac.spec" >&2
built=$(find "$work/RPMS" -name '*.rpm')
package=$output/${built##*/}
cp "$built" "$package.new~"
mv "$package.new~" "$package"
echo "$package"
