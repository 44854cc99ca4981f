#!/usr/bin/env bash
# Installs vede with an MPI of its own, and runs the 5-rank job. Arguments go to `vede run`.
set -euo pipefail
source "$(dirname "$0")/environment.sh" mpich
exec mpirun -n 5 python -m vede.run "$@"
