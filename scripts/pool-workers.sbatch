#!/usr/bin/env bash
# A pool's workers, one for each task. Submit it as often as you like, before or after the master.
#   sbatch --array 1-8 --ntasks 16 scripts/pool-workers.sbatch wing.pool
# For a problem with `ranks`, give as many --cpus-per-task. Arguments go to `vede worker`.
#SBATCH --job-name=vede-workers
#SBATCH --array=1-4
#SBATCH --time=04:00:00
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append

# With these flags, neither a dead node nor a worker that ends takes the others with it.
exec srun --no-kill --kill-on-bad-exit=0 --wait=0 --cpus-per-task "${SLURM_CPUS_PER_TASK:-1}" \
    python -m vede worker "$@"
