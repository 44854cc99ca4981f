#!/usr/bin/env bash
# Installs vede with an MPI of its own, and runs the tests. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/environment.sh" mpich,dev
cd "$root"
# Three processes fill two cores, as many tests wait for a job.
exec python -m pytest --quiet --numprocesses 3 --dist worksteal -m "not (lengthy or statistical)" "$@"
