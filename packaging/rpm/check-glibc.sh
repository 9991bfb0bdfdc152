#!/bin/sh
# Fails, naming the symbols, if a file needs a newer glibc than VERSION.
# Usage: check-glibc.sh VERSION FILE...
set -eu
limit=$1 status=0
shift
for file; do
    needs=$(LC_ALL=C readelf --version-info --wide "$file")
    for version in $(echo "$needs" | sed -n 's/.*Name: GLIBC_\([^ ]*\).*/\1/p' | sort -uV); do
        # One that is no number, such as ABI_DT_RELR, sorts after them all.
        printf '%s\n' "$version" "$limit" | sort -CV && continue
        symbols=$(nm --dynamic --undefined-only --just-symbols "$file" | sed -n "s/@GLIBC_$version\$//p" | xargs)
        echo "${file##*/} needs glibc $version${symbols:+ for $symbols}, and the limit is $limit." >&2
        status=1
    done
done
exit $status
