#!/bin/sh
# Requires that building.md names every flag.
set -eu
for flag in $(seamtile build --help | grep -o -e ' --[a-z-]*'); do
    [ "$flag" = --help ] || grep -q -e "\`${flag}[ \`]" "$SEAMTILE_SOURCE/docs/building.md" || {
        echo "building.md lacks $flag"
        exit 1
    }
done
