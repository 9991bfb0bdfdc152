#!/bin/sh
# Builds the package of each commit in tests/released-commits, once, and prints its path.
# Exits with 3 if git's history lacks one of them.
set -eu
cd "$(dirname "$0")/.."
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
released=$target/released
work=$released/work

build() {
    rm -rf "$work"
    mkdir -p "$work/source" "$work/target/debug"
    git archive -o "$work/source.tar" "$1"
    tar -xmf "$work/source.tar" -C "$work/source"
    # Today's compiled dependencies, copied: in one target directory, cargo would take the crates of
    # one release for those of the other.
    if [ -d "$target/debug/deps" ]; then
        (cd "$target/debug" && find .fingerprint/* build/* deps/* -maxdepth 0 ! -name '*tarbac*' \
            \( -type d -o -name 'lib*' -o -name '*.d' \) \
            -exec cp -a --parents --reflink=auto -t "$work/target/debug" {} +)
    fi
    # From this directory and with the examples, so that flags and features are those of `make test`.
    CARGO_TARGET_DIR=$work/target CARGO_INCREMENTAL=0 "${CARGO:-cargo}" build --locked \
        --manifest-path "$work/source/Cargo.toml" --workspace --lib --bins --examples
    CARGO_TARGET_DIR=$work/target MAKEFLAGS='' SOURCE_DATE_EPOCH=$(git log -1 --format=%ct "$1") \
        make -s -C "$work/source" -o all deb PROFILE=dev DEB_DIR="$work"
    mv "$work"/*.deb "$released/$1.deb"
    rm -rf "$work"
}

mkdir -p "$released"
exec 9>"$released/lock"
flock 9
# shellcheck disable=SC2013
for commit in $(grep -v '^#' tests/released-commits); do
    if [ ! -e "$released/$commit.deb" ]; then
        if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
            echo "git's history lacks the released commit $commit; the upgrade tests need a full clone" >&2
            exit 3
        fi
        build "$commit" >&2
    fi
    echo "$released/$commit.deb"
done
