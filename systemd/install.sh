#!/bin/bash
# Usage: sudo install.sh [--role agent|collector] [--config FILE] [--wheels FOLDER] [--root FOLDER]
#        sudo install.sh --uninstall [--root FOLDER]
#
# Installs or upgrades pivot-agent on 64-bit Debian or Raspberry Pi OS. It is safe to run again.
#
#   --role NAME      agent, on the pivot, or collector, on the farm's server (default: what is installed, else agent)
#   --config FILE    the agent's configuration, if there is none yet
#   --wheels FOLDER  install with no network, from a folder that wheels.sh filled
#   --root FOLDER    work under this folder and not under /, to try the installer out
#   --uninstall      remove the program and its services, and keep configuration and data
#
# A release is built and checked beside the one in use, and takes over by the change of one link. If a service that
# was running then fails to start or soon dies, the old release, units and database are put back.
set -euo pipefail
shopt -s nullglob
umask 022
# shellcheck source-path=SCRIPTDIR source=common.sh
source "$(dirname "$(realpath "$0")")/common.sh"

readonly RULES=etc/udev/rules.d/99-pivot-agent.rules LAUNCHER=usr/local/bin/pivot-agent UNITS=etc/systemd/system
role='' config='' wheels='' root='' action=install_release
readonly READERS=pivot-readers.socket PAGE=pivot-page.service
services=() running=() release='' old_release='' has_switched=false

parse_arguments() {
    while (($#)); do
        case $1 in
        --role | --config | --wheels | --root)
            [[ -n ${2-} ]] || fail 2 "$1 needs a value"
            printf -v "${1#--}" %s "$2"
            shift
            ;;
        --uninstall) action=uninstall ;;
        -h | --help) usage && exit ;;
        *) fail 2 "unknown argument $1. See --help." ;;
        esac
        shift
    done
    [[ $role =~ ^(agent|collector|)$ ]] || fail 2 "--role is agent or collector"
    [[ -z $config || -f $config ]] || fail 2 "$config: no such file"
    [[ -z $wheels || -n $(compgen -G "$wheels/pivot_agent-*.whl") ]] ||
        fail 2 "$wheels holds no wheel of pivot-agent. Fill a folder with wheels.sh."
    [[ -z $root ]] || root=$(realpath -m "$root")
    root=${root%/}
    [[ -n $root || $EUID == 0 ]] || fail 2 "run this with sudo"
    home=$root/opt/pivot-agent
}

find_services() {
    local name
    for name in agent collector; do
        [[ $role != "$name" && ! -f $root/$UNITS/pivot-$name.service ]] || services+=("pivot-$name")
    done
    ((${#services[@]})) || services=(pivot-agent)
}

has_agent() { [[ ${services[0]} == pivot-agent ]]; }

# The units that come with a service. farm-server.sh is what first installs the page.
companion_units() {
    ! has_agent || echo $READERS pivot-readers@.service
    [[ ! -f $root/$UNITS/$PAGE ]] || echo $PAGE
}

is_booted() { [[ -d $root/run/systemd/system ]]; }

check_machine() {
    # Not uname: 32-bit Raspberry Pi OS runs on a 64-bit kernel.
    [[ $(getconf LONG_BIT) == 64 ]] ||
        fail 2 "this system is 32-bit, and NumPy has no wheels for it. Install the 64-bit edition."
    command -v systemd-sysusers >/dev/null || fail 2 "this system has no systemd"
    # The system's own Python: the service cannot reach one in somebody's home.
    /usr/bin/python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail 2 "this needs Python 3.11 or later as /usr/bin/python3, as in Debian 12 and later"
    if [[ -z $wheels ]] && ! /usr/bin/python3 -c 'import ensurepip' 2>/dev/null; then
        [[ -z $root ]] || fail 2 "this needs python3-venv. Install it with apt."
        apt-get update -q
        apt-get install -qy python3-venv
    fi
    if [[ -n $config && -e $root/etc/pivot-agent/pivot.toml ]] && ! cmp -s "$config" "$root/etc/pivot-agent/pivot.toml"; then
        fail 2 "$root/etc/pivot-agent/pivot.toml exists, and is never overwritten. Edit it, and leave --config out."
    fi
}

remove_unused_releases() {
    local folder
    for folder in "$home"/releases/*; do
        [[ $folder -ef $home/current ]] || rm -rf "$folder"
    done
}

build_release() {
    say "Building the Python environment. On a small board this takes some minutes."
    release=$(mktemp -d "$home/releases/$(date -u +%Y%m%d)-XXXX")
    chmod 755 "$release"
    local flags=(install --quiet --disable-pip-version-check --no-cache-dir --no-compile --only-binary :all:)
    if [[ -n $wheels ]]; then
        # pip runs straight from its wheel, so the board needs no python3-venv, which it could not fetch.
        local pip=("$wheels"/pip-*.whl) own=("$wheels"/pivot_agent-*.whl)
        ((${#pip[@]} == 1 && ${#own[@]} == 1)) ||
            fail 2 "$wheels must hold one wheel of pip and one of pivot-agent. Fill a new folder with wheels.sh."
        /usr/bin/python3 -m venv --without-pip "$release"
        PIP_CONFIG_FILE=/dev/null "$release/bin/python" "${pip[0]}/pip" --isolated "${flags[@]}" \
            --no-index --find-links "$wheels" "${own[0]}" ||
            fail 1 "pip failed. Was the folder filled for $(uname -m) and $(/usr/bin/python3 --version)?"
    else
        copy_source "$home/releases/source"
        /usr/bin/python3 -m venv "$release"
        "$release/bin/pip" "${flags[@]}" "$home/releases/source" || fail 1 "pip failed. With no network, use --wheels."
    fi
    # The service cannot write bytecode. Most of NumPy is never used, and would take long to compile; the rest of
    # it is compiled when the release is checked.
    "$release/bin/python" -I -m compileall -qq -x '/site-packages/numpy/' "$release/lib" || true
}

# accepts RELEASE FILE
accepts() {
    "$1/bin/python" -I -c '
import pathlib, sys
from edge_agent.config import load_config
from edge_agent.errors import InputError
try:
    load_config(pathlib.Path(sys.argv[1]))
except InputError as error:
    sys.exit(str(error))' "$2"
}

# The commands put off loading the compiled libraries, so running one would prove little.
imports_every_module() {
    "$release/bin/python" -I -c '
import importlib.metadata
for file in importlib.metadata.files("pivot-agent"):
    if file.suffix == ".py" and not file.name.startswith("__"):
        importlib.import_module(".".join(file.with_suffix("").parts))'
}

check_release() {
    local in_use=$root/etc/pivot-agent/pivot.toml
    imports_every_module || fail 1 "the new release does not run on this machine"
    [[ -z $config ]] || accepts "$release" "$config" || fail 2 "mend $config, and run this again"
    if [[ -n $old_release && -f $in_use ]] && accepts "$old_release" "$in_use" 2>/dev/null; then
        accepts "$release" "$in_use" || fail 1 "the new release refuses the configuration that the old one accepts"
    fi
}

# own OWNER SERVICE PATH...: by number, since the names are known only under the root.
own() {
    local uid gid
    ((EUID == 0)) || return 0
    IFS=: read -r _ _ uid gid _ < <(grep "^$2:" "$root/etc/passwd")
    [[ $1 == service ]] || uid=0
    chown -R -h "$uid:$gid" "${@:3}"
}

# The service's user, and its folders. Files that exist are kept as they are.
prepare_service() {
    local name=$1 etc=$root/etc/$1 folders=("$root/var/lib/$1")
    [[ $name != pivot-agent ]] || folders+=("$root/var/cache/$name")
    mkdir -p "$etc/credentials" "${folders[@]}"
    systemd-sysusers ${root:+"--root=$root"} --inline "u $name - \"pivot-agent service\" /var/lib/$name"
    [[ -e $etc/credentials/mqtt-password ]] || install -m 640 /dev/null "$etc/credentials/mqtt-password"
    if [[ $name == pivot-agent ]]; then
        "$release/bin/pivot-agent" init --config - >"$etc/pivot.example.toml" 2>/dev/null
        [[ -z $config || -e $etc/pivot.toml ]] || install -m 640 "$config" "$etc/pivot.toml"
    else
        [[ -e $etc/collector.env ]] || install -m 640 "$here/collector.env" "$etc"
    fi
    own root "$name" "$etc"
    own service "$name" "${folders[@]}"
    chmod 750 "${folders[@]}"
    chmod 2750 "$etc" "$etc/credentials" # files added later get the service's group
}

# put MODE SOURCE PATH: a power cut leaves the old file or the new one, never half of one.
put() {
    install -D -m "$1" "$2" "$root/$3.new"
    sync "$root/$3.new"
    mv "$root/$3.new" "$root/$3"
}

# Makes a release the one in use, with the units, rule and launcher that came with it.
switch_to() {
    local name
    ln -sfn "releases/${1##*/}" "$home/next"
    mv -T "$home/next" "$home/current"
    put 755 "$1/systemd/launcher.sh" $LAUNCHER
    ! has_agent || put 644 "$1/systemd/${RULES##*/}" $RULES
    for name in "${services[@]/%/.service}" $(companion_units); do
        [[ ! -f $1/systemd/$name ]] || put 644 "$1/systemd/$name" "$UNITS/$name"
    done
    reload_system
    [[ ! -f $root/$UNITS/$PAGE ]] || ! is_booted || systemctl try-restart --no-block $PAGE
}

reload_system() {
    is_booted || return 0
    systemctl daemon-reload
    if has_agent && ! { udevadm control --reload && udevadm trigger --subsystem-match=tty; }; then
        say "udev did not take the change now. It will at the next boot."
    fi
}

# A new release may migrate a database, which the old release would then refuse.
stop_and_back_up() {
    local name file
    is_booted || return 0
    for name in "${services[@]}"; do
        [[ -f $root/$UNITS/$name.service ]] || continue
        ! systemctl is-active --quiet "$name" || running+=("$name")
        systemctl stop "$name"
        mkdir -m 700 "$home/releases/backup-$name"
        for file in "$root/var/lib/$name"/*.db{,-wal}; do
            cp -a "$file" "$home/releases/backup-$name" || fail 1 "there is no room for a copy of the database"
        done
    done
}

# Runs at every exit short of success.
roll_back() {
    local name file
    set +e
    if $has_switched && [[ -n $old_release ]]; then
        for name in "${running[@]}"; do
            systemctl stop "$name"
            for file in "$home/releases/backup-$name"/*.db; do
                rm -f "$root/var/lib/$name/${file##*/}"-{wal,shm}
                mv "$file"* "$root/var/lib/$name"
            done
        done
        switch_to "$old_release"
    fi
    for name in "${running[@]}"; do systemctl start "$name"; done
    remove_unused_releases
    [[ -z $old_release ]] || say "The release that was installed is still in use."
}

# A service says that it is ready before it has taken up the stored state, which is where a new release would fail.
starts_and_stays_up() {
    systemctl start "$1" && sleep 20 && systemctl is-active --quiet "$1" &&
        [[ $(systemctl show --value --property NRestarts "$1") == 0 ]]
}

start_services() {
    local name
    for name in "${services[@]}"; do
        if [[ $name == pivot-agent && ! -f $root/etc/pivot-agent/pivot.toml ]]; then
            say "Next: sudo pivot-agent init --help, then sudo pivot-agent doctor, then sudo systemctl start pivot-agent"
        elif is_booted; then
            systemctl start "$name" || fail 1 "installed, but $name did not start. See: journalctl -u $name -n 30"
        fi
    done
}

# Raspberry Pi OS boots with the memory controller off, and systemd then ignores MemoryMax= without a word.
warn_if_memory_is_uncapped() {
    local controllers=$root/sys/fs/cgroup/cgroup.controllers
    [[ ! -f $controllers ]] || grep -qw memory "$controllers" ||
        say "The memory cap is not in force. Add cgroup_enable=memory to the line in /boot/firmware/cmdline.txt, and reboot."
}

install_release() {
    local name
    check_machine
    mkdir -p "$home/releases"
    lock
    [[ ! -d $home/current ]] || old_release=$(realpath "$home/current")
    remove_unused_releases
    trap roll_back EXIT
    build_release
    check_release
    cp -r --no-preserve=mode "$here" "$release/systemd"
    chmod 755 "$release/systemd/install.sh"
    for name in "${services[@]}"; do prepare_service "$name"; done
    stop_and_back_up
    sync -f "$release"
    has_switched=true
    switch_to "$release"
    for name in "${running[@]}"; do
        starts_and_stays_up "$name" || fail 1 "$name did not run on the new release. See: journalctl -u $name -n 30"
    done
    trap - EXIT
    systemctl ${root:+"--root=$root"} --quiet enable "${services[@]}"
    if has_agent; then
        systemctl ${root:+"--root=$root"} --quiet enable $READERS
        ! is_booted || systemctl start $READERS
    fi
    remove_unused_releases
    sync -f "$home" "$root/etc" # or a power cut in the next half minute would undo the links that were just made
    say "Installed $("$release/bin/pivot-agent" --version)."
    warn_if_memory_is_uncapped
    start_services
}

uninstall() {
    local name
    [[ ! -d $home ]] || lock
    for name in $(companion_units) "${services[@]/%/.service}"; do
        [[ -f $root/$UNITS/$name ]] || continue
        if [[ $name != *@* ]]; then
            ! is_booted || systemctl stop "$name"
            systemctl ${root:+"--root=$root"} --quiet disable "$name"
        fi
        rm "$root/$UNITS/$name"
        name=${name%.*}
        [[ ! -d $root/etc/$name ]] || say "Kept $root/etc/$name, $root/var/lib/$name and the user $name."
    done
    rm -rf "$home" "$root/var/cache/pivot-agent" "${root:-/}/$RULES" "${root:-/}/$LAUNCHER"
    reload_system
    say "pivot-agent is uninstalled."
}

lock() {
    exec 9<"$home"
    flock --nonblock 9 || fail 1 "another installer is running"
}

parse_arguments "$@"
find_services
$action
