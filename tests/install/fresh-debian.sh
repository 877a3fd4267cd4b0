#!/usr/bin/env bash
# usage: tests/install/fresh-debian.sh FOLDER [package|source]...
# Tries the last commit as a new user would, each trial in its own minimal Debian under FOLDER. It needs root,
# debootstrap, the network and `tools/setup test package`, and installs nothing on this machine.
#   package  installs the .deb that cpack makes of the build folder
#   source   clones, runs tools/demo and tools/test through sudo, installs, and deletes the clone
# Each ends by tiling a Shapefile and serving the viewer, as a user who is not root.
set -euo pipefail
source=$(realpath "$(dirname "$0")/../..")
work=$(realpath -m "${1:?give a folder to work in}")
trials=("${@:2}")
((${#trials[@]})) || trials=(package source)

# Becomes a shell command in the new system, with mounts and processes of its own that end with it.
enter() {
    local user=$1 home=$2 command=$3
    # shellcheck disable=SC2016
    exec unshare --mount --pid --kill-child --mount-proc="$root/proc" sh -c 'mount --rbind /dev "$0/dev" && "$@"' \
        "$root" chroot --userspec="$user:$user" "$root" env -i HOME="$home" LANG=C.UTF-8 \
        NODE_EXTRA_CA_CERTS=/etc/ssl/certs/ca-certificates.crt \
        PATH=/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin DEBIAN_FRONTEND=noninteractive sh -ec "cd; $command"
}
as_root() { (enter root /root "$1"); }
as_user() { (enter user /home/user "$1"); }

new_system() {
    root=$work/$1
    [[ -d $work/minimal ]] || debootstrap --variant=minbase bookworm "$work/minimal"
    rm -rf --one-file-system "$root"
    cp -a "$work/minimal" "$root"
    printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$root/usr/sbin/policy-rc.d" # packages start no services
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/throwaway"
    # It trusts the same certificate authorities as this machine, which may be behind a proxy.
    [[ ! -d /usr/local/share/ca-certificates ]] || cp -r /usr/local/share/ca-certificates "$root/usr/local/share"
    as_root 'useradd --create-home user; apt-get -qq update'
    cat "$source"/tools/sample/land/* | ogr2ogr -nln land "$root/srv/land.shp" /vsistdin/
}

# Runs a command that serves the tileset NAME, and opens its viewer.
serves() {
    local name=$1 command=$2 log=$root.log address=""
    : >"$log"
    enter user /home/user "$command --port 0" >"$log" 2>&1 &
    server=$!
    until address=$(grep -m 1 -oE 'http://127\.0\.0\.1:[0-9]+' "$log"); do
        kill -0 $server || { cat "$log" && return 1; }
        sleep 1
    done
    tail -n 25 "$log"
    node "$source/tests/install/check-viewer.js" "$address/$name/"
    stop_server
}

stop_server() {
    [[ -z ${server:-} ]] || { kill -KILL "$server" && wait "$server"; } 2>/dev/null || true
    server=""
}

use_installed() {
    as_user 'seamtile build -z 8 -o land.mbtiles /srv/land.shp'
    serves land 'seamtile serve land.mbtiles'
}

try_package() {
    "$source/tools/compile"
    (cd "$source" && cd "${SEAMTILE_BUILD:-build}" && cpack -B "$root/srv")
    as_root 'apt-get -qq install --no-install-recommends /srv/seamtile_*.deb >/dev/null'
    use_installed
}

try_source() {
    as_root 'apt-get -qq install --no-install-recommends git sudo >/dev/null
             echo "user ALL=(ALL) NOPASSWD: ALL" >/etc/sudoers.d/user'
    git clone --quiet --bare --no-local "$source" "$root/srv/seamtile.git"
    as_root 'chown -R user /srv/seamtile.git'
    as_user 'git clone --quiet file:///srv/seamtile.git'
    serves iceland seamtile/tools/demo
    as_user 'cd seamtile; tools/test; sudo cmake --install build >/dev/null; cd; rm -rf seamtile'
    use_installed
}

trap stop_server EXIT
for trial in "${trials[@]}"; do
    [[ $trial == package || $trial == source ]] || { echo "there is no trial \"$trial\"" >&2 && exit 2; }
    new_system "$trial"
    "try_$trial"
    echo "The $trial trial passed."
done
