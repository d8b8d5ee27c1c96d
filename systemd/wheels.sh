#!/bin/bash
# Usage: wheels.sh FOLDER [--arch aarch64|x86_64] [--python 3.11]
#
# Fills FOLDER with all that a board needs to install with no network: pivot-agent, every dependency as a wheel for
# the board, and the installer. It fails if a dependency has no such wheel. Run it on any Linux machine with pip.
#
#   --arch NAME       the board's processor (default: aarch64)
#   --python VERSION  the board's Python (default: 3.11, as in Debian 12)
set -euo pipefail
# shellcheck source-path=SCRIPTDIR source=common.sh
source "$(dirname "$(realpath "$0")")/common.sh"

readonly GLIBC_MINOR=36 # Debian 12, the oldest system supported, has glibc 2.36
folder='' arch=aarch64 python=3.11
while (($#)); do
    case $1 in
    --arch | --python)
        [[ -n ${2-} ]] || fail 2 "$1 needs a value"
        printf -v "${1#--}" %s "$2"
        shift
        ;;
    -h | --help) usage && exit ;;
    -*) fail 2 "unknown option $1. See --help." ;;
    *) folder=$1 ;;
    esac
    shift
done
[[ -n $folder ]] || fail 2 "name the folder to fill. See --help."
[[ $arch == aarch64 || $arch == x86_64 ]] || fail 2 "--arch is aarch64 or x86_64: there are no 32-bit wheels of NumPy"
[[ ! -e $folder || -z $(ls -A "$folder") ]] || fail 2 "$folder is not empty. Name a new folder, so that releases do not mix."
python3 -m pip --version >/dev/null || fail 2 "this needs pip. Install it with: sudo apt install python3-pip"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
copy_source "$scratch/source"
python3 -m pip wheel --quiet --no-deps --wheel-dir "$scratch/wheels" "$scratch/source"

# pip matches only the platform tags that it is given, so name every glibc up to the board's.
platforms=(--platform "manylinux2014_$arch")
for minor in $(seq 17 $GLIBC_MINOR); do platforms+=(--platform "manylinux_2_${minor}_$arch"); done
python3 -m pip download --quiet --dest "$scratch/wheels" --only-binary :all: "${platforms[@]}" \
    --implementation cp --python-version "$python" "$scratch"/wheels/pivot_agent-*.whl pip ||
    fail 1 "pip could not fetch a wheel of every dependency for $arch and Python $python; its message is above"

mkdir -p "$folder"
cp -r "$scratch"/wheels/*.whl "$here" "$folder"
ls "$scratch/wheels"
say "Every dependency has a wheel for $arch, Python $python and glibc 2.$GLIBC_MINOR. Copy the folder to the board, and in it run:"
say "  sudo bash systemd/install.sh --wheels ."
