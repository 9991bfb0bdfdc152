#!/bin/sh
# Packs a `make install DESTDIR=` tree, which it changes, and prints the package's path.
# Usage: build.sh TREE OUTPUT_DIRECTORY VERSION [DPKG_DEB_OPTION...]
set -eu
umask 022
here=$(dirname "$(realpath "$0")")
repository=$here/../..
tree=$(realpath "$1") output=$(realpath "$2") version=$3
shift 3
maintainer=${DEB_MAINTAINER:-The tarbac developers <tarbac@example.org>}
architecture=$(dpkg --print-architecture)
: "${SOURCE_DATE_EPOCH:=$(git -C "$repository" log -1 --format=%ct 2>/dev/null || date +%s)}"
export SOURCE_DATE_EPOCH
doc=usr/share/doc/tarbac
cd "$tree"

binaries=$(find usr -type f \( -perm -u+x -o -name '*.so' \))
# shellcheck disable=SC2086
strip --strip-unneeded --remove-section=.comment $binaries
find usr/share/man -type f -exec gzip -9n {} +
install -D -m 644 "$here/lintian-overrides" usr/share/lintian/overrides/tarbac
"$here/../install-docs.sh" $doc copyright
cat "$repository/LICENSE" "$here/../linked-code.txt" >$doc/copyright
printf 'tarbac (%s) unstable; urgency=medium\n\n  * Version %s.\n\n -- %s  %s\n' "$version" \
    "$version" "$maintainer" "$(date -uR -d "@$SOURCE_DATE_EPOCH")" | gzip -9n >$doc/changelog.gz

mkdir DEBIAN debian
# dpkg-shlibdeps will only run in what looks like a source package.
: >debian/control
# shellcheck disable=SC2046,SC2086
libraries=$(dpkg-shlibdeps -O $(realpath $binaries))
rm -r debian
cat - "$here/control" >DEBIAN/control <<END
Package: tarbac
Version: $version
Architecture: $architecture
Maintainer: $maintainer
Installed-Size: $(du -sk --apparent-size . | cut -f1)
Depends: ${libraries#*=}, libpam-runtime (>= 1.4), passwd
END
find etc -type f -printf '/%p\n' >DEBIAN/conffiles
find usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums
install -m 755 "$here/postinst" "$here/prerm" "$here/postrm" DEBIAN
find . -type d -exec chmod u=rwx,go=rx,g-s {} +

package=$output/tarbac_${version}_$architecture.deb
dpkg-deb --root-owner-group "$@" --build . "$package.new~" >/dev/null
mv "$package.new~" "$package"
echo "$package"
