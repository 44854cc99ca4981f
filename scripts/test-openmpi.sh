#!/usr/bin/env bash
# The tests of MPI jobs again, under Debian's Open MPI (the package openmpi-bin).
set -euo pipefail
source "$(dirname "$0")/environment.sh" mpich,dev
cd "$root"
export VEDE_TEST_MPIRUN="mpirun.openmpi --allow-run-as-root --oversubscribe --bind-to none"
export MPI4PY_LIBMPI=libmpi.so.40 OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo
export OMPI_MCA_pml=ob1  # or each job first spends a quarter of a second looking for a fabric
# These depend on the library or its launcher. The first has the tests of equal bits.
exec python -m pytest --quiet --numprocesses 2 -k "not (surrogate or demo or openmdao)" \
    tests/executors/test_{pytest_mpi,errors,groups,kills,launchers}.py \
    tests/executors/test_sandbox.py::test_a_simulator_that_fails_and_hangs \
    tests/cli/test_run.py::test_a_terminal_gets_a_bar_even_under_mpirun "$@"
