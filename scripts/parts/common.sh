# shellcheck shell=bash
# What the scripts share: the checkout, the cache, and installing what is missing.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/stgcs_planner
export root cache

# Arguments for cargo, for a check that does not need a fast planner. The crates then build several times as fast.
# shellcheck disable=SC2034  # The scripts that source this use it.
unoptimised=(--config=profile.release.package.stgcs_{core,fleet,planner}.opt-level=0)

say() { echo "stgcs: $*" >&2; }

fail() {
    say "$*"
    exit 1
}

have() { command -v "$1" >/dev/null; }

# A short digest of standard input.
digest() { sha256sum | cut -c1-16; }

# Installs those of the named Debian or Ubuntu packages that are missing. Nothing else uses sudo.
install_packages() {
    local package missing=() as_root=()
    for package; do
        dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    have apt-get || fail "install your system's counterparts of these Debian packages: ${missing[*]}"
    if ((EUID != 0)); then
        have sudo || fail "as root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    say "installing system packages: ${missing[*]}"
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600)
    "${apt[@]}" update >&2 || say "could not refresh the package lists; trying those at hand"
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >&2
}

# make_once FOLDER COMMAND...: runs COMMAND to fill FOLDER, unless a run has already finished. Checkouts
# share the cache, so a lock orders them, and what an interrupted run has left is thrown away.
make_once() {
    local folder=$1
    shift
    [[ -e $folder/.complete ]] && return
    mkdir -p "$(dirname "$folder")"
    (
        flock 9
        [[ -e $folder/.complete ]] && exit
        rm -rf "$folder"
        "$@" >&2
        touch "$folder/.complete"
    ) 9>"$folder.lock"
}

# make_venv FOLDER REQUIREMENTS: a Python environment with these packages.
make_venv() {
    python3 -c 'import ensurepip, venv' 2>/dev/null || install_packages python3 python3-venv
    say "downloading Python packages, which takes up to a minute"
    local python=$1/bin/python3 install=(install --quiet --disable-pip-version-check --no-compile)
    # This pip takes half as long over the ROS wheels as the one in Python 3.11. The system's pip is the quickest way
    # to get it, unless that is missing or too old for --python.
    local pip=pip==26.3.1
    python3 -m venv --without-pip "$1"
    if ! python3 -m pip --python "$python" "${install[@]}" $pip 2>/dev/null; then
        "$python" -m ensurepip >/dev/null
        "$python" -m pip "${install[@]}" $pip
    fi
    "$python" -m pip "${install[@]}" --requirement "$2"
}

# Runs a command that starts Python many times. Containers often forbid it to keep its bytecode, so that it would
# compile the same modules at each start.
keeping_bytecode() { env -u PYTHONDONTWRITEBYTECODE "$@"; }

# What building the ROS package takes, besides ROS.
install_build_tools() {
    local missing=()
    have cargo || fail "cargo is not on the PATH: install Rust first"
    have cmake || missing+=(cmake)
    have make || missing+=(make)
    have c++ || missing+=(g++)
    [[ -n ${LIBCLANG_PATH:-} ]] || compgen -G '/usr/lib*/libclang.so' >/dev/null ||
        compgen -G '/usr/lib/llvm-*/lib/libclang.so' >/dev/null || missing+=(libclang-dev)
    install_packages "${missing[@]}"
}
