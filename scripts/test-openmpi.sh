#!/usr/bin/env bash
# The tests of MPI jobs again, under Debian's Open MPI (the package openmpi-bin).
set -euo pipefail
source "$(dirname "$0")/environment.sh" mpich,dev
cd "$root"
export VEDE_TEST_MPIRUN="mpirun.openmpi --allow-run-as-root --oversubscribe --bind-to none"
export MPI4PY_LIBMPI=libmpi.so.40 OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo
export OMPI_MCA_pml=ob1  # or each job first spends a quarter of a second looking for a fabric
# What is left out starts no MPI, or is slow and runs under MPICH alone, to save time.
exec python -m pytest --quiet --numprocesses 2 tests/executors tests/cli/test_run.py \
    -k "(not (test_futures or test_sandbox) or no_executor or fails_and_hangs) and not (status_2 \
    or surrogate or demo or algorithm1 or openmdao or truss)" "$@"
