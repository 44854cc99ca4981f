# Sourced by the other scripts: makes the virtual environment, installs vede and activates it.
# VEDE_VENV chooses its folder, PYTHON its interpreter; the argument lists the extras.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${VEDE_VENV:-$root/.venv}
[ -x "$venv/bin/pip" ] || "${PYTHON:-python3}" -m venv "$venv"
export PATH="$venv/bin:$PATH"
unset PYTHONDONTWRITEBYTECODE  # modules are compiled on first use, and must be kept
# The install is editable, so only a change to the build or the kernels calls for another.
wanted="$root[$1] $(cat "$root"/{pyproject.toml,setup.py} "$root"/vede/*/*.{pxi,pyx} | cksum)"
if [ "$(cat "$venv/installed" 2>/dev/null)" != "$wanted" ] || ! python -c "import _vede_kernels"; then
    echo "Installing vede into $venv" >&2
    python -m pip install --quiet --no-compile --disable-pip-version-check --editable "$root[$1]"
    echo "$wanted" >"$venv/installed"
fi
