# shellcheck shell=bash
# What install.sh and wheels.sh share.

here=$(dirname "$(realpath "${BASH_SOURCE[0]}")")

say() { echo "$*" >&2; }

# fail STATUS MESSAGE: status 2 is for a bad argument or an unfit machine, and 1 for anything else.
fail() {
    say "${0##*/}: $2"
    exit "$1"
}

# Prints the comment at the head of the running script.
usage() { sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"; }

# copy_source FOLDER: pip builds in place, which would leave root's files in the checkout and pack stale ones.
copy_source() {
    local checkout=${here%/*}
    [[ -f $checkout/pyproject.toml ]] || fail 2 "$checkout is not a checkout of pivot-agent. Is --wheels missing?"
    mkdir -p "$1"
    find "$checkout" -maxdepth 1 -type f -exec cp -t "$1" {} +
    tar -C "$checkout" -c --exclude __pycache__ edge_agent estimator firmware_bridge | tar -C "$1" -x
}
