#!/bin/sh
# Trains the built-in models again, and writes them beside this script.
#
#     train.sh DATA WORK [FLAGS...]
#
# DATA holds the public runs and proteomes that docs/training.md lists. WORK takes the indexes
# and the searches; what is already there is reused. TRELLIS names the program. With KEEP_DRIP=1,
# only Didea and SGM are replaced, so that DRIP's scores stay as they are.
set -eu
spectra=$1/spectra fasta=$1/fasta work=$2 models=$(dirname "$0") trellis=${TRELLIS:-trellis}
mkdir -p "$work"

# index NAME FASTA [FLAGS...]
index() {
    name=$1 proteome=$2
    shift 2
    [ -e "$work/$name" ] || "$trellis" build-index "$fasta/$proteome.fasta.gz" --out "$work/$name" "$@"
}

# label NAME INDEX SCORE SPECTRA-AND-FLAGS...
# The labels come from scores that use no model, so that they do not depend on the last one.
label() {
    name=$1 index=$2 score=$3
    shift 3
    [ -e "$work/$name/summary.json" ] ||
        "$trellis" search "$@" --index "$work/$index" --score "$score" --no-rescore --out "$work/$name"
}

# train MODEL SPECTRA-AND-FLAGS...
train() {
    model=$models/$1.toml trained=$work/$1.toml
    set -- "$@" --index "$work/human_tmt" --index "$work/yeast" --overwrite --out "$trained"
    if [ -z "${KEEP_DRIP:-}" ]; then
        "$trellis" train --fragments "$@"
        cp "$trained" "$model"
    else
        "$trellis" train --fragments "$@" --stop-after em
        { sed '/^\[didea\]/,$d' "$model" && sed -n '/^\[didea\]/,$p' "$trained"; } >"$work/joined.toml"
        cp "$work/joined.toml" "$model"
    fi
}

index human_tmt human_swissprot \
    --fixed-mod C+57.021464 --fixed-mod K+229.162932 --fixed-mod nterm+229.162932
index human human_swissprot
index yeast yeast_sgd
index ecoli ecoli_k12_uniprot

tmt2=$spectra/human_tmt_run2.mgf.gz
tmt12=$spectra/human_tmt_run12.mgf.gz
qeplus=$spectra/highres_human_qeplus_f5_labelled.mgf.gz
pepnet=$spectra/highres_human_pepnet_labelled.mgf.gz
bsa=$spectra/lowres_bsa_nist_consensus_labelled.mgf.gz
ups=$spectra/lowres_human_ups_standard.mgf.gz
yeast=$spectra/lowres_yeast_percolator_small.ms2.gz
ecoli=$spectra/lowres_ecoli_mpa1000.mgf.gz

label tmt-psms human_tmt tailor "$tmt2" "$tmt12"
label ups-psms human tailor "$ups"
label yeast-psms yeast tailor "$yeast"
label ecoli-psms ecoli xcorr-pvalue "$ecoli" --precursor-tolerance 3Da

# Further arguments, such as `--stop-after em`, go to both trainings.
shift 2
train high-res "$tmt2" "$tmt12" "$qeplus" "$pepnet" --psms "$work/tmt-psms/psms.tsv" \
    --max-per-file 1500 "$@"

# The ion-trap runs are too small to accept anything at 1%.
train low-res "$tmt2" "$tmt12" "$qeplus" "$bsa" "$ups" "$yeast" "$ecoli" \
    --psms "$work/tmt-psms/psms.tsv" --psms "$work/ups-psms/psms.tsv" \
    --psms "$work/yeast-psms/psms.tsv" --psms "$work/ecoli-psms/psms.tsv" --max-q-value 0.02 \
    --max-per-file 600 "$@"
