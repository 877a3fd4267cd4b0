#!/bin/sh
# Requires that building.md names every flag.
set -eu
help=$(seamtile build --help)
flags=$(echo "$help" | grep -o -e ' --[a-z-]*')
for flag in $flags; do
    [ "$flag" = --help ] || grep -q -e "\`${flag}[ \`]" "$SEAMTILE_SOURCE/docs/building.md" || {
        echo "building.md lacks $flag"
        exit 1
    }
done
