#!/bin/sh
# Searches in shards as a Slurm job array, and merges once all of them have succeeded.
# Usage: array.sh SHARDS INDEX OUT SPECTRA... [search flags] [--overwrite]
# CPUS sets the cores of each job, and FORMATS (as in pin,mztab) the further formats of the merge.
# SHARD_MEM and MERGE_MEM (as in 8G) set the memory of the jobs, and MINUTES their time.
set -eu

refuse() {
    echo "error: $1. Nothing was submitted" >&2
    exit 2
}

[ $# -ge 4 ] || refuse "usage: array.sh SHARDS INDEX OUT SPECTRA... [search flags] [--overwrite]"
shards=$1 index=$2 out=$3 formats=${FORMATS:-} merge_mem=${MERGE_MEM:-4G} overwrite=
shift 3
case $shards in '' | 0* | *[!0-9]*) refuse "SHARDS is a number from 1, not \`$shards\`" ;; esac
case $merge_mem in
0* | *[!0-9]*? | [!0-9]* | *[!MGT]) refuse "MERGE_MEM is a size such as 8G, not \`$merge_mem\`" ;;
esac
[ -f "$index/manifest" ] || refuse "$index is not an index"

# The jobs always replace their own parts, so --overwrite is about the merged results alone.
for word; do
    shift
    case $word in
    --overwrite) overwrite=yes ;;
    --format | --format=*) refuse "give the formats as FORMATS=pin,mztab in the environment" ;;
    *) set -- "$@" "$word" ;;
    esac
done
if [ -z "$overwrite" ] && [ -e "$out/results/summary.json" ]; then
    refuse "$out/results holds earlier results: choose another OUT, or add --overwrite"
fi
# A pin file needs features, which --no-rescore would leave out of the parts.
case ,$formats, in *,[Pp][Ii][Nn],*) set -- "$@" --format pin ;; esac

trellis search --check "$@" --index "$index" --shard "1/$shards" --threads "${CPUS:-4}" \
    ${formats:+--format "$formats"} --overwrite --out "$out/results" --quiet ||
    refuse "trellis refuses this search"

mkdir -p "$out/logs"
# Results without a summary are incomplete, so the earlier ones cannot pass for those of this run.
[ ! -e "$out/results/summary.json" ] || mv "$out/results/summary.json" "$out/logs/earlier-summary.json"

array=$(sbatch --parsable --array "1-$shards" --cpus-per-task "${CPUS:-4}" \
    --mem "${SHARD_MEM:-2G}" --time "${MINUTES:-60}" \
    --output "$out/logs/shard-%a.log" /dev/stdin "$shards" "$index" "$out" "$@" <<'JOB'
#!/bin/sh
shards=$1 index=$2 out=$3 shard=$SLURM_ARRAY_TASK_ID
shift 3
# What a failed attempt kept may be what fills the disk.
rm -rf "$out/parts/$shard"/.unfinished-*
exec trellis search "$@" --index "$index" --shard "$shard/$shards" \
    --threads "$SLURM_CPUS_PER_TASK" --overwrite --out "$out/parts/$shard"
JOB
)

# An earlier run may have left more parts than this one makes.
sbatch --dependency "afterok:${array%%;*}" --kill-on-invalid-dep yes --cpus-per-task "${CPUS:-4}" \
    --mem "$merge_mem" --time "${MINUTES:-60}" \
    --output "$out/logs/merge.log" /dev/stdin "$shards" "$out" "$formats" "$merge_mem" <<'JOB'
#!/bin/sh
shards=$1 out=$2 formats=$3 memory=$4
set --
for shard in $(seq "$shards"); do set -- "$@" "$out/parts/$shard"; done
rm -rf "$out/results"/.unfinished-*
exec trellis merge "$@" ${formats:+--format "$formats"} --threads "$SLURM_CPUS_PER_TASK" \
    --memory-limit "$memory" --overwrite --out "$out/results"
JOB
