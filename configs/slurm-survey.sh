#!/bin/sh
# Inverts a survey as a Slurm job array, and merges the shards once all have finished.
#
#   slurm-survey.sh SHARDS DIR FILE --config SETTINGS [other options of `aipwatch invert`]
#
# The results go to DIR/merged. After a time limit or a failed node, repeat the command: each shard goes on from where
# it stopped. Choose the partition, account and time limit with SBATCH_PARTITION, SBATCH_ACCOUNT and SBATCH_TIMELIMIT,
# and the cores of each shard with CPUS. aipwatch must be on the PATH, and DIR and FILE on a disk that all nodes share.
set -eu

if [ $# -lt 3 ]; then
    echo "usage: $0 SHARDS DIR FILE --config SETTINGS [OPTION...]" >&2
    exit 2
fi
shards=$1
out=$2
shift 2
mkdir -p "$out"

array=$(sbatch --parsable --job-name=aipwatch --array="1-$shards" --cpus-per-task="${CPUS:-1}" --requeue \
    --output="$out/shard-%a.log" /dev/stdin "$shards" "$out" "$@" <<'JOB'
#!/bin/sh
shards=$1
out=$2
shift 2
aipwatch invert "$@" --threads "$SLURM_CPUS_PER_TASK" \
    --shard "$SLURM_ARRAY_TASK_ID/$shards" --out "$out/shard-$SLURM_ARRAY_TASK_ID"
status=$?
# Status 1 is a finished shard of a file with unreadable rows, which the log names.
[ $status -eq 1 ] || exit $status
JOB
)

merge=$(sbatch --parsable --job-name=aipwatch-merge --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
    --output="$out/merge.log" /dev/stdin "$out" <<'JOB'
#!/bin/sh
exec aipwatch merge "$1"/shard-*/ --out "$1/merged"
JOB
)
echo "job ${array%%;*} inverts $shards shards; job ${merge%%;*} merges them into $out/merged"
