#!/bin/sh
# Runs the commands in the pages on building, and requires that building.md names every flag.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
fence='```'
for page in building configuration cookbook cluster; do
    mkdir "$scratch/$page"
    cd "$scratch/$page"
    ln -s "$SEAMTILE_SOURCE/tools" "$SEAMTILE_SOURCE/config" .
    # Slurm and GNU parallel are left to tools/test-slurm.
    sed -n "/^${fence}sh\$/,/^$fence\$/p" "$SEAMTILE_SOURCE/docs/$page.md" |
        awk -v fence="$fence" '$0 == fence && block !~ /slurm|parallel|bench/ { printf "%s", block }
                               { block = index($0, fence) ? "" : block $0 "\n" }' >commands
    test -s commands
    sh -ex commands
done
for flag in $(seamtile build --help | grep -o -e ' --[a-z-]*'); do
    [ "$flag" = --help ] || grep -q -e "\`${flag}[ \`]" "$SEAMTILE_SOURCE/docs/building.md" || {
        echo "building.md lacks $flag"
        exit 1
    }
done
