#!/bin/bash
# Usage: sudo farm-server.sh --user NAME [--broker URL] [--ca-file FILE] [--name HOST] [--wheels FOLDER] [--root FOLDER]
#        sudo farm-server.sh --on-pivot --user NAME [--name HOST] [--wheels FOLDER] [--root FOLDER]
#
# Sets up the farm's server: the collector, the page as a service with TLS, and the page's first user. It is safe to run
# again: a certificate, a password or a setting that is not given anew is kept.
#
#   --user NAME      who signs in to the page; the password is asked for, or read as one line from stdin
#   --broker URL     where the collector and the page find the broker (default: mqtt://localhost:1883)
#   --ca-file FILE   the authority that signed the broker's certificate, if it is the farm's own
#   --name HOST      the name or address at which phones reach this machine (default: its host name)
#   --on-pivot       put the page beside the agent on a pivot, with no collector and no broker
#   --wheels FOLDER  install with no network, from a folder that wheels.sh filled
#   --root FOLDER    work under this folder and not under /, to try this out
set -euo pipefail
umask 022
# shellcheck source-path=SCRIPTDIR source=common.sh
source "$(dirname "$(realpath "$0")")/common.sh"

user='' broker='' ca_file='' name=$(uname -n) wheels='' root='' password='' role=collector db=farm.db

parse_arguments() {
    local key
    while (($#)); do
        case $1 in
        --user | --broker | --ca-file | --name | --wheels | --root)
            [[ -n ${2-} ]] || fail 2 "$1 needs a value"
            key=${1#--}
            printf -v "${key/-/_}" %s "$2"
            shift
            ;;
        --on-pivot) role=agent db=pivot.db ;;
        -h | --help) usage && exit ;;
        *) fail 2 "unknown argument $1. See --help." ;;
        esac
        shift
    done
    [[ $name =~ ^[A-Za-z0-9][A-Za-z0-9.-]{0,63}$ ]] || fail 2 "--name is a host's name or its IPv4 address"
    [[ $broker =~ ^(mqtts?://[][A-Za-z0-9.:_-]+/?)?$ ]] || fail 2 "--broker is mqtt://HOST:PORT or mqtts://HOST:PORT"
    [[ -z $ca_file || -f $ca_file ]] || fail 2 "$ca_file: no such file"
    [[ $role == collector || -z $broker$ca_file ]] || fail 2 "--on-pivot uses no broker"
    [[ -z $root ]] || root=$(realpath -m "$root")
    root=${root%/}
    [[ -n $root || $EUID == 0 ]] || fail 2 "run this with sudo"
    command -v openssl >/dev/null || fail 2 "this needs openssl. Install it with apt."
    service=pivot-$role
    etc=$root/etc/$service state=$root/var/lib/$service units=$root/etc/systemd/system bin=$root/opt/pivot-agent/current/bin
    [[ -n $user || -f $state/${db%.db}-page.db ]] || fail 2 "name the page's first user with --user. See --help."
}

# Before the install, so that nobody has to wait for the question.
read_password() {
    local again
    [[ -n $user ]] || return 0
    IFS= read -rsp "A password for $user: " password || true
    if [[ -t 0 ]]; then
        IFS= read -rsp $'\nThe same again: ' again && say ""
        [[ $password == "$again" ]] || fail 2 "the two passwords differ"
    fi
    ((${#password} >= 8)) || fail 2 "the password should have at least 8 characters"
}

# set_variable NAME VALUE: in collector.env, in place of any line that sets it or shows how to.
set_variable() {
    if grep -q "^#\?$1=" "$etc/collector.env"; then
        sed -i "s|^#\?$1=.*|$1=$2|" "$etc/collector.env"
    else
        echo "$1=$2" >>"$etc/collector.env"
    fi
}

connect_to_broker() {
    local passwords=$root/etc/mosquitto/passwords secret=$etc/credentials/mqtt-password
    [[ -z $broker ]] || set_variable PIVOT_AGENT_BROKER "$broker"
    if [[ -n $ca_file ]]; then
        [[ $ca_file -ef $etc/ca.crt ]] || install -m 640 "$ca_file" "$etc/ca.crt"
        set_variable PIVOT_AGENT_CA_FILE "/etc/$service/ca.crt"
    fi
    if [[ -f $passwords && ! -s $secret ]] && ! grep -q '^farm:' "$passwords"; then
        # The farm gets its password as a pivot does.
        "$bin/pivot-agent" add-pivot farm --url mqtt://farm --passwords "$passwords" --password-file "$secret" >/dev/null
    fi
    if [[ ! -s $secret ]]; then
        say "If the broker wants a password, put it in $secret, and run this again."
    elif ! grep -q '^PIVOT_AGENT_USERNAME=' "$etc/collector.env"; then
        set_variable PIVOT_AGENT_USERNAME farm
    fi
}

# The collector sends alerts on, once this file names somewhere to send them.
prepare_alerts() {
    local template
    template=$("$bin/python" -Ic 'from edge_agent.config.alerts import TEMPLATE; print(TEMPLATE)')
    [[ -e $etc/alerts.toml ]] || install -m 640 /dev/stdin "$etc/alerts.toml" <<<"$template"
    grep -q '^PIVOT_ALERTS=' "$etc/collector.env" || set_variable PIVOT_ALERTS "/etc/$service/alerts.toml"
}

# Self-signed, and for the 825 days that Apple's phones allow. Any other certificate can take its place.
make_certificate() {
    local kind=DNS
    [[ ! -s $etc/page.crt ]] || return 0
    [[ ! $name =~ ^[0-9.]+$ ]] || kind=IP
    openssl req -x509 -nodes -days 825 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj "/CN=$name" \
        -addext "subjectAltName=$kind:$name" -addext extendedKeyUsage=serverAuth \
        -keyout "$etc/credentials/page.key" -out "$etc/page.crt" 2>/dev/null || fail 1 "openssl made no certificate"
    chmod 640 "$etc/credentials/page.key"
}

install_unit() {
    [[ -e $etc/page.env ]] || sed "s/pivot-collector/$service/g" "$here/page.env" >"$etc/page.env"
    install -D -m 644 "$here/pivot-page.service" "$units/pivot-page.service"
    rm -f "$units/pivot-page.service.d/on-pivot.conf"
    [[ $role == collector ]] || install -D -m 644 /dev/stdin "$units/pivot-page.service.d/on-pivot.conf" <<'END'
[Service]
User=pivot-agent
EnvironmentFile=
EnvironmentFile=/etc/pivot-agent/page.env
Environment=PAGE_DB=/var/lib/pivot-agent/pivot.db
StateDirectory=
StateDirectory=pivot-agent
LoadCredential=
END
    systemctl ${root:+"--root=$root"} --quiet enable pivot-page
}

start_services() {
    [[ -d $root/run/systemd/system ]] || return 0
    systemctl daemon-reload
    [[ $role == agent ]] || systemctl restart pivot-collector || fail 1 "see: journalctl -u pivot-collector -n 30"
    systemctl restart pivot-page || fail 1 "the page did not start. See: journalctl -u pivot-page -n 30"
}

parse_arguments "$@"
read_password
"$here/install.sh" --role $role ${wheels:+--wheels "$wheels"} ${root:+--root "$root"} </dev/null
if [[ $role == collector ]]; then
    connect_to_broker
    prepare_alerts
fi
make_certificate
[[ -z $user ]] || printf '%s\n' "$password" | "$root/usr/local/bin/pivot-agent" user add --db "$state/$db" -- "$user"
install_unit
start_services
say "The page is at https://$name:8443/, unless $etc/page.env says otherwise."
say "Its certificate's SHA-256 fingerprint: $(openssl x509 -in "$etc/page.crt" -noout -fingerprint -sha256 | cut -d= -f2)"
