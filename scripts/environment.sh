# Sourced by the scripts beside it. `prepare EXTRA` makes .venv in the checkout, installs ripfold
# there with that optional-dependency group, and sets $root and $venv. It does nothing while
# pyproject.toml stays the same, and writes only to standard error.

root=$(cd "$(dirname "$0")/.." && pwd)
venv=${RIPFOLD_VENV:-$root/.venv}

find_python() {
    for candidate in "${PYTHON:-python3}" python3.14 python3.13 python3.12 python3.11; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "ripfold needs Python 3.11 or later: install it, or set PYTHON to its path" >&2
    return 1
}

install_ripfold() {
    echo "Installing ripfold${1:+[$1]} and its dependencies in $venv (once)"
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        if ! "$python" -m venv "$venv"; then
            echo "Cannot make $venv. On Debian or Ubuntu: sudo apt-get install python3-venv"
            return 1
        fi
    fi
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
        --editable "$root${1:+[$1]}"
}

prepare() {
    stamp=$venv/installed-${1:-base}
    # The installation points at the checkout, so it is stale once that has moved.
    wanted=$(echo "$root" | cat - "$root/pyproject.toml" | cksum)
    if [ ! -x "$venv/bin/python" ] || [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        install_ripfold "$1" >&2 </dev/null
        echo "$wanted" >"$stamp"
    fi
}
