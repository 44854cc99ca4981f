#!/usr/bin/env bash
# One run, which saves before its time limit, requeues itself and resumes. With vede's
# environment active:   sbatch --ntasks 17 scripts/run.sbatch truss.py --evaluations 100000
# Arguments go to `vede run`. VEDE_LAUNCHER replaces mpirun, as in "srun --mpi=pmix -K".
#SBATCH --job-name=vede
#SBATCH --ntasks=5
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# A requeued job keeps its id, and so finds its file.
${VEDE_LAUNCHER:-mpirun} -n "$SLURM_NTASKS" \
    python -m vede.run --output "vede-$SLURM_JOB_ID.h5" --resume "$@" &
job=$!
warned=false
trap 'warned=true; kill -USR1 $job 2>/dev/null' USR1
trap 'kill -TERM $job 2>/dev/null' TERM

# A trapped signal ends `wait` early.
while wait $job; status=$?; kill -0 $job 2>/dev/null; do :; done

# Above 2 is a stop by signal: 75, or the launcher's own status for ranks that it ended.
if $warned && [ $status -gt 2 ]; then
    # SLURM now ends this script; leaving first could be taken for the end of the job.
    scontrol requeue "$SLURM_JOB_ID" && sleep 60 &
    wait $!
fi
exit $status
