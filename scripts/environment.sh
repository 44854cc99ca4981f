# Sourced by the other scripts: makes the virtual environment, installs vede and activates it.
# VEDE_VENV chooses its folder, PYTHON its interpreter; the argument lists the extras.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${VEDE_VENV:-$root/.venv}
[ -x "$venv/bin/pip" ] || "${PYTHON:-python3}" -m venv "$venv"
export PATH="$venv/bin:$PATH"
unset PYTHONDONTWRITEBYTECODE  # modules are compiled on first use, and must be kept
echo "Installing vede into $venv" >&2
python -m pip install --quiet --no-compile --disable-pip-version-check --editable "$root[$1]"
