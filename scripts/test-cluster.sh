#!/usr/bin/env bash
# The tests that need root on Debian: three hosts in network namespaces, a two-node SLURM, a full
# disk, and the MPI tests under Open MPI. They remove what they set up; the packages stay.
set -euo pipefail
[ "$(id -u)" = 0 ] || { echo "These tests need root." >&2; exit 2; }
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    iproute2 openmpi-bin slurmctld slurmd slurm-client munge libpmix-dev >/dev/null
source "$(dirname "$0")/environment.sh" mpich,dev
cd "$root"
python -m pytest --quiet tests/cluster "$@"
VEDE_TEST_MPIRUN="mpirun.openmpi --allow-run-as-root --oversubscribe --bind-to none" \
    MPI4PY_LIBMPI=libmpi.so.40 OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo \
    python -m pytest --quiet --numprocesses 2 tests/executors tests/cli/test_run.py
