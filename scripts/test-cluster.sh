#!/usr/bin/env bash
# The tests that need root on Debian: three hosts in network namespaces, a two-node SLURM and a
# full disk. They remove what they set up; the packages stay.
set -euo pipefail
[ "$(id -u)" = 0 ] || { echo "These tests need root." >&2; exit 2; }
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    iproute2 openmpi-bin slurmctld slurmd slurm-client munge libpmix-dev >/dev/null
source "$(dirname "$0")/environment.sh" mpich,dev
cd "$root"
python -m pytest --quiet tests/cluster "$@"
