#!/usr/bin/env bash
# The speedup sweep, at 2, 4, 8, ... evaluating ranks up to all of the allocation but the master.
#   sbatch --ntasks 65 scripts/speedup.sbatch truss.py --islands 4 --generations 20
# Arguments go to `vede speedup`. VEDE_LAUNCHER replaces mpirun.
#SBATCH --job-name=vede-speedup
#SBATCH --ntasks=17
#SBATCH --time=01:00:00

placed=$((${SLURM_NTASKS_PER_NODE:-0} * ${SLURM_JOB_NUM_NODES:-1}))
if [ "$placed" -gt "$SLURM_NTASKS" ]; then
    echo "vede: the sweep has $SLURM_NTASKS ranks, as --ntasks overrules --ntasks-per-node." \
        "Add --ntasks $placed to fill the nodes." >&2
fi
most=$((SLURM_NTASKS - 1))
nodes=$most
for ((count = 2; count < most; count *= 2)); do nodes+=",$count"; done
exec python -m vede speedup --launcher "${VEDE_LAUNCHER:-mpirun}" --nodes "$nodes" \
    --output "vede-speedup-$SLURM_JOB_ID" "$@"
