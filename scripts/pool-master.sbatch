#!/usr/bin/env bash
# A pool's master, which requeues itself as in run.sbatch, which must lie beside this file. What is
# running when it ends is run again, so give it the longest --time that the queue allows.
#   sbatch scripts/pool-master.sbatch wing.toml --pool wing.pool --asynchronous --evaluations 5000
#SBATCH --job-name=vede-master
#SBATCH --ntasks=1
#SBATCH --time=24:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

if ! printf '%s\n' "$@" | grep -qE '^--pool(=|$)'; then
    echo "vede: give --pool FOLDER, and the same folder to pool-workers.sbatch." >&2
    exit 2
fi
# SLURM runs a copy of this file, so ask where the original is.
scripts=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's|^ *Command=\(.*\)pool-master\.sbatch.*|\1|p;T;q')
exec bash "${scripts}run.sbatch" "$@"
