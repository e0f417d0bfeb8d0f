#!/bin/sh
# Fits the rescorer's fixed score and starting weights again, and writes rescorer.toml beside
# this script.
#
#     fit-rescorer.sh DATA WORK
#
# DATA holds the public runs and proteomes that docs/confidence.md lists. WORK takes the indexes
# and the searches; what is already there is reused. TRELLIS names the program. The fit starts
# afresh, from features and decoy labels.
set -eu
spectra=$1/spectra fasta=$1/fasta work=$2 models=$(dirname "$0") trellis=${TRELLIS:-trellis}
mkdir -p "$work"

# index NAME FASTA [FLAGS...]
index() {
    out=$work/$1-1.index proteome=$2
    shift 2
    [ -e "$out" ] || "$trellis" build-index "$fasta/$proteome.fasta.gz" --out "$out" "$@"
}

# search NAME INDEX FRAGMENTS SPECTRA [FLAGS...]
search() {
    out=$work/fit-$1 index=$work/$2-1.index fragments=$3 file=$spectra/$4
    shift 4
    [ -e "$out/summary.json" ] ||
        "$trellis" search "$file" --index "$index" --fragments "$fragments" --no-report --out "$out" "$@"
}

index tmt human_swissprot \
    --fixed-mod C+57.021464 --fixed-mod K+229.162932 --fixed-mod nterm+229.162932
index human human_swissprot
index yeast yeast_sgd
index ecoli ecoli_k12_uniprot
index mix 18mix_plus_sorangium

search narrow tmt high-res human_tmt_run2.mgf.gz
search wide tmt low-res human_tmt_run12.mgf.gz --precursor-tolerance 3Da
search qe-plus human high-res highres_human_qeplus_f5_labelled.mgf.gz
search pepnet human high-res highres_human_pepnet_labelled.mgf.gz
search ups2 human high-res tof_human_ups2_bruker_maxis.mgf.gz
search ups human low-res lowres_human_ups_standard.mgf.gz
search ecoli ecoli low-res lowres_ecoli_mpa1000.mgf.gz --precursor-tolerance 3Da
search bsa mix low-res lowres_bsa_nist_consensus_labelled.mgf.gz --precursor-tolerance 3Da

# These have MS1 scans.
search low-input human high-res highres_human_low_input_j3.mzML.gz
search hek293 human high-res highres_human_hek293_velos_3.mzML.gz --peptides-per-spectrum 3
search yeast yeast high-res highres_yeast_velos_small.mzML.gz
search bsa-orbitrap mix low-res lowres_bsa_orbitrap_xl_1.mzML.gz

cargo run --package confidence --example fit-rescorer -- "$work"/fit-* >"$work/rescorer.toml"
cp "$work/rescorer.toml" "$models/rescorer.toml"
