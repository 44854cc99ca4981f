#!/usr/bin/env bash
# One run for each seed of a job array; each requeues itself as in run.sbatch, which must lie
# beside this file.   sbatch --array 1-30 scripts/seeds.sbatch truss.py --algorithm demo
#SBATCH --job-name=vede-seeds
#SBATCH --array=1-10
#SBATCH --mincpus=5
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this file, so ask where the original is.
scripts=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's|^ *Command=\(.*\)seeds\.sbatch.*|\1|p;T;q')
exec bash "${scripts}run.sbatch" "$@" --seed "$SLURM_ARRAY_TASK_ID" \
    --output "vede-$SLURM_ARRAY_JOB_ID-seed-$SLURM_ARRAY_TASK_ID.h5"
