# Sourced by the other scripts. `prepare [EXTRAS]` makes .venv if need be, installs the project
# into it, and sets $bin to its programs. It installs again only when pyproject.toml has changed.
root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)
bin=$root/.venv/bin

find_python() {
    for candidate in ${PYTHON:+"$PYTHON"} python3 python3.14 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "netrelax needs Python 3.11 or later. Install it, or set PYTHON to its path." >&2
    return 2
}

prepare() {
    stamp=$root/.venv/installed-${1:-base}
    wanted="$root $(cksum <"$root/pyproject.toml")"
    if [ -x "$bin/python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then
        return
    fi
    echo "Installing netrelax into $root/.venv" >&2
    if ! "$bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv --clear "$root/.venv" >&2
    fi
    "$bin/python" -m pip install --quiet --disable-pip-version-check \
        --editable "$root${1:+[$1]}" >&2 </dev/null
    echo "$wanted" >"$stamp"
}
