#!/bin/bash
# Copies the README, docs/ and the examples into a package's one directory of documents, and
# rewrites the links between them to fit.
# Usage: install-docs.sh DIRECTORY LICENCE     (the licence's path, as seen from DIRECTORY)
set -euo pipefail
umask 022
doc=$(realpath -m "$1") licence=$2
cd "$(dirname "$0")/.."

# Where a file of the repository goes. It prints nothing for one that is not packaged.
place() {
    case $1 in
    README.md) echo "$doc/$1" ;;
    LICENSE) echo "$doc/$licence" ;;
    docs | docs/*) echo "$doc${1#docs}" ;;
    conf/examples | conf/alerts) echo "$doc/examples" ;;
    conf/examples/* | conf/alerts/*) echo "$doc/examples/${1#conf/*/}" ;;
    esac
}

relink() {
    local page=$1 rest link text path target moved
    local pattern='\[([^][]*)\]\(([^):#]+)(#[^)]*)?\)'
    while IFS= read -r rest || [ -n "$rest" ]; do
        while [[ $rest =~ $pattern ]]; do
            link=${BASH_REMATCH[0]} text=${BASH_REMATCH[1]} path=${BASH_REMATCH[2]}
            printf %s "${rest%%"$link"*}"
            rest=${rest#*"$link"}
            # Pages keep their places among each other.
            if [[ $page = docs/* && $path != ../* ]]; then
                printf %s "$link"
                continue
            fi
            target=$(realpath -ms --relative-to=. "$(dirname "$page")/$path")
            moved=$(place "$target")
            if [ -n "$moved" ]; then
                moved=$(realpath -ms --relative-to="$(dirname "$(place "$page")")" "$moved")
                printf '[%s](%s%s)' "$text" "$moved" "${BASH_REMATCH[3]}"
            else
                printf '%s (%s in the source)' "$text" "$target"
            fi
        done
        printf '%s\n' "$rest"
    done <"$page"
}

find README.md docs conf/examples conf/alerts -type f | while IFS= read -r file; do
    install -D -m 644 "$file" "$(place "$file")"
    if [[ $file = *.md ]]; then relink "$file" >"$(place "$file")"; fi
done
