#!/bin/sh
# One task of a job array: sh task.sh ROUND TASKS [TASK]
#
# It runs every TASKS-th row of ROUND/todo.csv, and writes ROUND/done-TASK.csv. TASK counts from 0,
# and is Slurm's by default. A task never opens the study.
set -eu
round=$1 tasks=$2 task=${3:-$SLURM_ARRAY_TASK_ID}
part="$round/part-$task.$$"

echo id,value > "$part"
awk -v tasks="$tasks" -v task="$task" 'NR > 1 && (NR - 2) % tasks == task' "$round/todo.csv" |
while IFS=, read -r id alternative scenario replication seed mean sd value; do
    # A replication that fails gets no value, so the next round asks for it again.
    value=$(python newsvendor.py "$alternative" "$mean" "$sd" "$seed" < /dev/null) || value=
    echo "$id,$value" >> "$part"
done

# Only a whole file gets the name that is told: a task that is killed could leave half a number.
mv "$part" "$round/done-$task.csv"
