#!/usr/bin/env bash
# Installs vede into vede-env with the README's own lines, and runs the 5-rank job.
# Arguments go to `vede run`.
set -euo pipefail
pushd "$(dirname "$0")/.." >/dev/null
block=$(awk '/^```console/ { inside = 1; next } inside && /^```/ { exit } inside' README.md)
{ read -r make_environment && read -r install; } <<<"$block"
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1

echo "Installing vede into $PWD/vede-env" >&2
eval "$make_environment"
# The README's line must work with the pip of Debian 12, which does not run on later Pythons.
if python -c 'import sys; sys.exit(sys.version_info >= (3, 12))'; then
    pip install pip==23.0.1
fi
eval "$install"

popd >/dev/null
exec mpirun -n 5 python -m vede.run "$@"
