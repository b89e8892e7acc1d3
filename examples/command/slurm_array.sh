#!/bin/bash
# Runs a study on Slurm, as one job array for each round:
#
#     bash slurm_array.sh study.toml [OPTIONS OF SBATCH, such as --time=30]
#
# If this script is killed, start it again: it waits for the array that is still running, and
# stores its results. A task that is cancelled keeps its finished rows, and the next round has the
# rest. Sheets, results and logs are in study.rounds, which can be deleted once the study is done.
set -euo pipefail

: "${FILL:=1000}"         # Rows in a round. More rows mean fewer waits in the queue.
: "${ROWS_PER_TASK:=20}"
: "${JOBS:=1}"            # Processes in a task. Ask sbatch for as many with --cpus-per-task.
: "${MAX_TASKS:=1000}"    # Keep it below the cluster's MaxArraySize.
: "${POLL_SECONDS:=10}"

cd "$(dirname "${1:?Give the study file.}")"
study=$(basename "$1")
shift
rsb=$(command -v rsb) || { echo "rsb is not on the PATH." >&2; exit 1; }
rounds=${study%.*}.rounds
round=$rounds/current
# The jobs are found by their name, so there is no job id that a kill could lose.
name=rsb-$(echo "$(pwd -P)/$study" | cksum | cut -d' ' -f1)

# To lose sight of a job would be to submit its rows again. These variables change what squeue
# lists, and it would not look in a cluster that only sbatch is told of.
unset "${!SQUEUE_@}"
for option in "$@" ${SBATCH_CLUSTERS:+--clusters}; do
    case $option in -M* | --cluster | --cluster=* | --clusters*)
        echo "Name the cluster in SLURM_CLUSTERS alone, which squeue reads too." >&2
        exit 1
    esac
done

mkdir -p "$rounds"
exec 9> "$rounds/lock"
flock --wait 5 --conflict-exit-code 9 9 || [ $? != 9 ] ||
    { echo "This script is already running for $study." >&2; exit 1; }

list_jobs() {  # Without --all, squeue leaves out hidden partitions.
    squeue --noheader --user="$UID" --name="$name" --all --format=%j
}

wait_for_jobs() {  # If squeue fails, the jobs may still be there.
    until jobs=$(list_jobs) && [[ $jobs != *"$name"* ]]; do
        sleep "$POLL_SECONDS" 9>&-
    done
}

store_results() {
    [ -d "$round" ] || return 0
    # If the study was deleted to start afresh, these results are of the old model.
    if [ -e "${study%.*}.db" ] && [ -n "$(find "$round" -name 'done-*.csv')" ]; then
        "$rsb" tell "$study" "$round"/done-*.csv >&2
    fi
    number=1
    while [ -e "$rounds/$number" ]; do number=$((number + 1)); done
    mv "$round" "$rounds/$number"
}

previous="" tries=0
while true; do
    wait_for_jobs
    store_results

    mkdir "$round"
    "$rsb" ask "$study" --fill "$FILL" --output "$round/todo.csv"
    rows=$(($(wc -l < "$round/todo.csv") - 1))
    [ "$rows" -gt 0 ] || break

    # Rows that are needed come first. One that always fails would come first for ever.
    first=$(sed -n 2p "$round/todo.csv")
    if [ "$first" = "$previous" ]; then tries=$((tries + 1)); else tries=0 previous=$first; fi
    if [ "$tries" -ge 3 ]; then
        echo "Three rounds gave no result for ${first%%,*}. See $PWD/$rounds/$number/*.log." >&2
        exit 4
    fi

    tasks=$(((rows + ROWS_PER_TASK - 1) / ROWS_PER_TASK))
    tasks=$((tasks < MAX_TASKS ? tasks : MAX_TASKS))
    work=$(printf 'exec %q work %q %q --part "$SLURM_ARRAY_TASK_ID/%d" --jobs %d --output %q' \
        "$rsb" "$study" "$round/todo.csv" "$tasks" "$JOBS" "$round/done-")
    sbatch "$@" --job-name="$name" --array="1-$tasks" --output="$round/%a.log" \
        --wrap="$work\$SLURM_ARRAY_TASK_ID.csv" >&2
done
rm -r "$round"
"$rsb" status "$study"
