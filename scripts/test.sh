#!/usr/bin/env bash
# Installs vede with an MPI of its own, and runs the tests. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/environment.sh" mpich,dev
cd "$root"
exec python -m pytest --quiet --numprocesses 2 --dist worksteal "$@"
