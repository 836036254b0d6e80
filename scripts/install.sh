#!/usr/bin/env bash
# Build .venv/ with the project and DOLFINx in it, or say what is missing. Set PYTHON to choose the interpreter.
set -euo pipefail
cd "$(dirname "$0")/.."

stop() {
    echo "error: $*" >&2
    exit 2
}

find_python() {
    local candidate
    for candidate in ${PYTHON:-} python3.12 python3.13 python3.14 python3 python \
        "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    return 1
}

[ "$(uname -sm)" = "Linux x86_64" ] ||
    stop "the DOLFINx wheel is for Linux on x86-64. Here, use conda: conda env create -f environment.yml"
command -v "${CC:-cc}" >/dev/null ||
    stop "DOLFINx needs a C compiler. On Debian or Ubuntu: sudo apt-get install gcc"

if [ ! -x .venv/bin/pip ]; then
    python=$(find_python) ||
        stop "Python 3.12 or later was not found. Install one (pyenv install 3.12, or your system's package), or set PYTHON."
    "$python" -m venv .venv ||
        stop "$python cannot make environments. On Debian or Ubuntu: sudo apt-get install python3-venv"
fi
[ -f "$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] ||
    stop "DOLFINx needs Python's headers. On Debian or Ubuntu: sudo apt-get install python3-dev"

echo "Installing into .venv/, which takes a minute or two."
.venv/bin/pip install --quiet --editable '.[seismic,dev]'
.venv/bin/python -m compileall -q gpr glaciermodel
.venv/bin/python -c 'import gmsh' 2>/dev/null ||
    echo "warning: gmsh lacks system libraries, so meshes are made without it, and need more cells for the same accuracy." \
        "On Debian or Ubuntu: sudo apt-get install libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1" >&2
