#!/bin/sh
# Runs coverage-guided fuzz targets one after another, and fails if any of them has found something.
# Usage: fuzz.sh SECONDS [TARGET...]
set -eu
cd "$(dirname "$0")/.."
seconds=$1
shift
work=$(realpath -m "${CARGO_TARGET_DIR:-target}/fuzz")
PATH=$PATH:$work/tools/bin
command -v cargo-fuzz >/dev/null || cargo install --locked --debug --root "$work/tools" cargo-fuzz

# The sanitizers need a nightly compiler, and these parsers are safe Rust.
fuzz() {
    verb=$1
    shift
    cargo fuzz "$verb" --sanitizer none --codegen-units 16 --target-dir "$work" "$@"
}

failed=
for target in ${*:-$(cargo fuzz list)}; do
    fuzz build "$target"
    mkdir -p "$work/corpus/$target" "$work/found"
    fuzz run "$target" "$work/corpus/$target" "fuzz/seeds/$target" -- -max_total_time="$seconds" \
        -timeout=10 -verbosity=0 -print_funcs=0 -print_final_stats=1 \
        -artifact_prefix="$work/found/$target-" ||
        failed="$failed $target"
done
[ -z "$failed" ] || { echo "Failed:$failed. The inputs are in $work/found." >&2; exit 1; }
