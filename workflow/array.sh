#!/bin/sh
# Searches in shards as a Slurm job array, and merges once all of them have succeeded.
# Usage: array.sh SHARDS INDEX OUT SPECTRA... [search flags]
# CPUS sets the cores of each job, and FORMATS (as in pin,mztab) the further formats of the merge.
set -eu
shards=$1 index=$2 out=$3
shift 3
mkdir -p "$out/logs"

array=$(sbatch --parsable --array "1-$shards" --cpus-per-task "${CPUS:-4}" --mem 2G --time 60 \
    --output "$out/logs/shard-%a.log" /dev/stdin "$shards" "$index" "$out" "$@" <<'JOB'
#!/bin/sh
shards=$1 index=$2 out=$3 shard=$SLURM_ARRAY_TASK_ID
shift 3
exec trellis search "$@" --index "$index" --shard "$shard/$shards" \
    --threads "$SLURM_CPUS_PER_TASK" --overwrite --out "$out/parts/$shard"
JOB
)

sbatch --dependency "afterok:${array%%;*}" --kill-on-invalid-dep yes --cpus-per-task "${CPUS:-4}" \
    --mem 4G --time 60 --output "$out/logs/merge.log" /dev/stdin "$out" <<'JOB'
#!/bin/sh
exec trellis merge "$1"/parts/* ${FORMATS:+--format "$FORMATS"} --threads "$SLURM_CPUS_PER_TASK" --out "$1/results"
JOB
