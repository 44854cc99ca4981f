#!/usr/bin/env bash
# One run, which requeues itself and resumes, before its time limit or after a rank has died. With
# vede's environment active:   sbatch --ntasks 17 scripts/run.sbatch truss.py --evaluations 100000
# Arguments go to `vede run`. VEDE_LAUNCHER replaces mpirun, as in "srun --mpi=pmix -K".
#SBATCH --job-name=vede
#SBATCH --mincpus=5
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# A default for --ntasks would overrule --ntasks-per-node, so the default of 5 ranks stands here,
# and --mincpus makes room for it. For nodes with fewer CPUs, give sbatch --mincpus 1.
nodes=${SLURM_JOB_NUM_NODES:-1}
ranks=${SLURM_NTASKS:-$((${SLURM_NTASKS_PER_NODE:-0} * nodes))}
if [ "$ranks" = 0 ]; then
    ranks=$((nodes > 5 ? nodes : 5))
    export SLURM_TASKS_PER_NODE="$(((ranks + nodes - 1) / nodes))(x$nodes)" # so that mpirun spreads them
fi

# A requeued job keeps its id, and so finds its file.
output=vede-$SLURM_JOB_ID.h5 before= launch="${VEDE_LAUNCHER:-mpirun} -n $ranks"
for word in "$@"; do
    case $before in -o | --output) output=$word ;; esac
    case $word in --output=*) output=${word#*=} ;; --pool | --pool=*) launch= ;; esac
    before=$word
done
stored() {
    python -c 'import sys, vede; print(getattr(vede.load(sys.argv[1]), sys.argv[2]))' "$output" "$1"
} 2>/dev/null
at_start=$([ -f "$output" ] && stored evaluations)

# Intel's mpirun is a shell script that would die of a signal, so its children get it instead.
forward() {
    local caught=$(sed -n 's/^SigCgt:\s*//p' "/proc/$2/status") children= child
    if [[ $(readlink "/proc/$2/exe") == *sh ]] && ! (((0x${caught:-0} >> ($(kill -l "$1") - 1)) & 1)); then
        children=$(cat /proc/"$2"/task/*/children)
    fi
    for child in $children; do forward "$1" "$child"; done
    [ -n "$children" ] || kill "-$1" "$2"
} 2>/dev/null

$launch python -m vede.run --output "$output" --resume "$@" &
job=$!
warned=false
trap 'warned=true; forward USR1 $job' USR1
trap 'forward TERM $job' TERM

# A trapped signal ends `wait` early.
while wait $job; status=$?; kill -0 $job 2>/dev/null; do :; done

# A dead rank leaves a run that has neither ended nor failed. So does scancel, which must hold.
was_cut_short() {
    [[ $status != 0 && $(stored stop_reason) =~ ^(running|interrupted)$ ]] &&
        [ "$(squeue -h -o %T -j "$id")" = RUNNING ]
}
# One task of an array has the array's own id, which would requeue them all.
id=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
id=${id:-$SLURM_JOB_ID}

# Above 2 is a stop by signal: 75, or the launcher's own status for ranks that it ended.
if $warned && [ $status -gt 2 ]; then
    if [ -n "$at_start$SLURM_RESTART_COUNT" ] && [ "$(stored evaluations)" = "$at_start" ]; then
        echo "vede: no evaluation finished in this job's time, so it is not requeued." \
            "Give it a longer --time." >&2
        exit 1
    fi
elif ! was_cut_short; then
    exit $status
elif [ "$(stored evaluations)" -le "${at_start:-0}" ]; then
    echo "vede: the run was cut short before an evaluation finished, so it is not requeued." >&2
    exit $status
fi
# SLURM now ends this script; leaving first could be taken for the end of the job.
scontrol requeue "$id" && sleep 60 &
wait $!
exit $status
