#!/bin/bash
# Installed as /usr/local/bin/pivot-agent.
#
# The technician's commands default to the service's own files. Under sudo, a command that works on those files runs
# as the service's user, with its cache and its credentials. So it sees what the service sees, and leaves nothing
# behind that the service cannot write.
set -eu

self=$(realpath "$0")
root=${self%/usr/local/bin/pivot-agent}
program=$root/opt/pivot-agent/current/bin/pivot-agent
[[ $# -gt 0 && " $* " != *" --help "* && " $* " != *" -h "* ]] || exec "$program" "$@"

command=$1
shift
config=$root/etc/pivot-agent/pivot.toml
db=$root/var/lib/pivot-agent/pivot.db
if [[ -d ${config%/*} && " $*" != *" --config"* ]]; then
    case $command in # a later --db wins over this one
    calibrate | doctor | rebuild | sample | status | sync) set -- --config "$config" --db "$db" "$@" ;;
    init | masks | read | record) set -- --config "$config" "$@" ;;
    esac
fi
if [[ $command =~ ^(backup|export|notify|report|restore|serve|user|water)$ && " $*" != *" --db"* ]]; then
    [[ -d ${db%/*} ]] || db=$root/var/lib/pivot-collector/farm.db
    set -- --db "$db" "$@"
fi

service=
for argument; do
    path=$(realpath -m -- "${argument##*=}" 2>/dev/null) || continue
    for name in pivot-agent pivot-collector; do
        [[ $path != "$root/etc/$name/"* && $path != "$root/var/lib/$name/"* ]] || service=$name
    done
done
state=$root/var/lib/$service
[[ -n $service && -d $state ]] || exec "$program" "$command" "$@"

if [[ ! -x $state ]]; then
    echo "pivot-agent: the service's files are private. Run this with sudo." >&2
    exit 1
fi
export CREDENTIALS_DIRECTORY=$root/etc/$service/credentials
# Only its maker can open a pseudo-terminal, which is why `play` is among these.
if [[ $EUID == 0 && $command =~ ^(collect|doctor|masks|notify|play|rebuild|replay|run|serve|status|sync|user)$ ]]; then
    umask 0027
    export HOME=$state STATE_DIRECTORY=$state CACHE_DIRECTORY=$root/var/cache/$service
    exec setpriv --reuid "$(stat -c %u "$state")" --regid "$(stat -c %g "$state")" --groups dialout \
        "$program" "$command" "$@"
fi
# The rest only read the database, and write where the user says. SQLite hands its side files to the database's owner.
exec "$program" "$command" "$@"
