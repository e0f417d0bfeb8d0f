"""Counts the PSMs that each public data set gives at 1% FDR, over several shuffles of the decoys.

A small set is searched at five seeds, and quoted as the median and the range. With `--before`,
another build searches too, and the exit status is 1 if a set's median has fallen by more than that
build's range over the seeds. Indexes in the working directory are reused.
"""

import statistics
from dataclasses import dataclass
from pathlib import Path

from harness import TMT_SPACE, WORKLOADS, XCORR, Bench, Command, print_table

SEEDS = 5
HIGH, LOW = ("--fragments", "high-res"), ("--fragments", "low-res")
WIDE = tuple(WORKLOADS["wide"].flags)
PROTEOMES: dict[str, tuple[str, list[str]]] = {
    "tmt": ("human_swissprot", TMT_SPACE),
    "human": ("human_swissprot", []),
    "yeast": ("yeast_sgd", []),
    "ecoli": ("ecoli_k12_uniprot", []),
    "mix": ("18mix_plus_sorangium", []),
}


@dataclass(frozen=True)
class DataSet:
    proteome: str
    flags: tuple[str, ...]
    files: tuple[str, ...]
    # How much of it scoring/src/model/built_in/fit-rescorer.sh fits the built-in weights to.
    fitted: str = "No"


TMT_RUNS = tuple(f"human_tmt_run{run}.mgf.gz" for run in (2, 12, 28))
# So that the rescorer is judged on the same spectra as the peers, and MS1 scans add none.
STATED = (*HIGH, "--precursors", "file")
HEK293 = tuple(f"highres_human_hek293_velos_{run}.mzML.gz" for run in (2, 3))
DATA_SETS = {
    "narrow": DataSet("tmt", HIGH, TMT_RUNS, "Runs 2 and 12"),
    "wide": DataSet("tmt", WIDE, TMT_RUNS, "Runs 2 and 12"),
    "run-28": DataSet("tmt", HIGH, TMT_RUNS[2:]),
    "hek293": DataSet("human", STATED, HEK293, "File 3"),
    "hek293-2": DataSet("human", STATED, HEK293[:1]),
    "a549": DataSet("human", STATED, ("highres_human_a549_velos.mzML.gz",)),
    "qe-plus": DataSet("human", HIGH, ("highres_human_qeplus_f5_labelled.mgf.gz",), "Yes"),
    "pepnet": DataSet("human", HIGH, ("highres_human_pepnet_labelled.mgf.gz",), "Yes"),
    "ups2": DataSet("human", HIGH, ("tof_human_ups2_bruker_maxis.mgf.gz",), "Yes"),
    "ups": DataSet("human", LOW, ("lowres_human_ups_standard.mgf.gz",), "Yes"),
    "yeast": DataSet("yeast", WIDE, ("lowres_yeast_crux_random601.ms2.gz",)),
    "ecoli": DataSet("ecoli", WIDE, ("lowres_ecoli_mpa1000.mgf.gz",), "Yes"),
    "bsa": DataSet("mix", WIDE, ("lowres_bsa_nist_consensus_labelled.mgf.gz",), "Yes"),
}


def count(bench: Bench, name: str, seed: int, label: str, flags: Command) -> int:
    data_set = DATA_SETS[name]
    index = bench.work / f"{data_set.proteome}-{seed}.index"
    if not index.exists():
        fasta, space = PROTEOMES[data_set.proteome]
        bench.build(index, [bench.unpacked(f"fasta/{fasta}.fasta.gz"), *space, "--seed", seed])
    spectra = [bench.unpacked(f"spectra/{file}") for file in data_set.files]
    out = f"{label}-{name}-{seed}"
    bench.search(out, [*spectra, "--index", index, *data_set.flags, "--no-report", *flags])
    return bench.psms(out)


def cell(counts: list[int]) -> str:
    middle = f"{statistics.median_low(counts):,}"
    return f"{middle} ({min(counts):,} to {max(counts):,})" if len(counts) > 1 else middle


def main() -> None:
    parser = Bench.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=DATA_SETS, default=list(DATA_SETS))
    parser.add_argument("--large-seeds", type=int, default=1, help="seeds for the TMT runs")
    parser.add_argument("--xcorr", action="store_true", help="also search with XCorr alone")
    parser.add_argument("--before", type=Path, help="a build to compare with")
    args = parser.parse_args()
    bench = Bench(args)
    columns: dict[str, tuple[Path, Command]] = {}
    if args.xcorr:
        columns["xcorr"] = (args.trellis, XCORR)
    if args.before:
        columns["before"] = (args.before, [])
    columns["default"] = (args.trellis, [])

    rows, losers = [], []
    for name in args.only:
        data_set = DATA_SETS[name]
        seeds = range(1, 1 + (args.large_seeds if data_set.proteome == "tmt" else SEEDS))
        counts = {}
        for label, (program, flags) in columns.items():
            bench.trellis = program
            counts[label] = [count(bench, name, seed, label, flags) for seed in seeds]
        rows.append([name, data_set.fitted, *map(cell, counts.values())])
        if len(before := counts.get("before", [])) > 1:
            loss = statistics.median_low(before) - statistics.median_low(counts["default"])
            if loss > max(before) - min(before):
                losers.append(name)
    print_table("PSMs at 1% FDR", ["Data", "Fitted", *columns], rows)
    if losers:
        raise SystemExit(f"lost more than the spread over seeds: {', '.join(losers)}")


if __name__ == "__main__":
    main()
