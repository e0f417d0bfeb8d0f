"""Compares SGM and Didea with XCorr, as their papers do, on runs that no model was trained on.

The target match percentage is the share of spectra whose best match is a target. The exit status is
1 if, with --entrapment, a score's false discovery proportion is significantly above 1%.
"""

import re
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from entrapment import Entrapment, report
from harness import ROOT, WORKLOADS, Bench, Command, Workload, print_table

CLOSED = [WORKLOADS["narrow"], WORKLOADS["wide"]]
BUILT_IN = ROOT / "scoring/src/model/built_in"
SHUFFLES = 10


@dataclass(frozen=True)
class Search:
    name: str
    spectra: Path
    index: Path
    workload: Workload

    def words(self, flags: Command) -> Command:
        alone = ["--no-rescore", "--no-report"]
        return [self.spectra, "--index", self.index, *self.workload.flags, *alone, *flags]


def variants(bench: Bench, workload: Workload) -> Iterator[tuple[str, Command]]:
    """The name and flags of each row."""
    name = "high-res.toml" if workload.high_res else "low-res.toml"
    published, built_in = bench.work / name, (BUILT_IN / name).read_text()
    published.write_text(re.sub(r"runner_up_share = \S+", "runner_up_share = 0", built_in))
    yield "XCorr", ["--score", "xcorr"]
    yield "SGM, the paper's baseline", ["--score", "sgm", "--model", published]
    yield "SGM", ["--score", "sgm"]
    yield "Didea", ["--score", "didea"]


def target_match_percentage(bench: Bench, name: str) -> float:
    # Of a spectrum's charges, only the winner has a q-value.
    winners = [row for row in bench.rows(name) if row["q_value"]]
    return 100 * sum(row["is_decoy"] == "false" for row in winners) / len(winners)


def compare(bench: Bench, searches: list[Search]) -> None:
    rows = []
    for search in searches:
        for variant, flags in variants(bench, search.workload):
            bench.search("papers", search.words(flags))
            targets = target_match_percentage(bench, "papers")
            rows.append([search.name, variant, bench.psms("papers"), f"{targets:.1f}"])
    print_table("Each score alone", ["Search", "Score", "PSMs at 1%", "Target match %"], rows)


def compare_over_shuffles(bench: Bench, search: Search, fasta: Path) -> None:
    """In a small run, the decoys alone move the percentage by more than the scores differ."""
    found: dict[str, list[float]] = {}
    for seed in range(1, SHUFFLES + 1):
        bench.build(search.index, [fasta, "--seed", seed])
        for variant, flags in variants(bench, search.workload):
            bench.search("papers", search.words(flags))
            found.setdefault(variant, []).append(target_match_percentage(bench, "papers"))
    summaries = (statistics.mean, min, max)
    print_table(
        f"{search.name}: target match % over {SHUFFLES} shuffles of the decoys",
        ["Score", "Mean", "Least", "Most"],
        ([name, *(f"{of(values):.1f}" for of in summaries)] for name, values in found.items()),
    )


def entrap(entrapment: Entrapment, spectra: Path) -> None:
    entrapment.use("tmt", entrapment.both)
    searches = []
    for workload in CLOSED:
        for score in ("sgm", "didea"):
            name = f"{workload.name}, {score}"
            words: Command = [spectra, *workload.flags, "--score", score, "--no-rescore"]
            searches.append((name, {"PSMs": entrapment.search(name, words)["PSMs"]}))
    entrapment.release()
    if failures := report("Foreign matches at q = 1%", "Foreign", searches):
        raise SystemExit(f"the reported FDR is too low: {'; '.join(failures)}")


def main() -> None:
    parser = Bench.parser(__doc__)
    parser.add_argument("--entrapment", action="store_true", help="also check the q-values")
    parser.add_argument("--keep-indexes", action="store_true", help="as in entrapment.py")
    args = parser.parse_args()
    bench = Bench(args)
    bench.need_index()
    fasta, index = bench.data / "fasta/yeast_sgd.fasta.gz", bench.work / "yeast.index"
    bench.build(index, [fasta])
    run = bench.unpacked("spectra/human_tmt_run28.mgf.gz")
    trap = bench.data / "spectra/lowres_yeast_crux_random601.ms2.gz"
    searches = [Search(f"Run 28, {load.name}", run, bench.index, load) for load in CLOSED]
    yeast = Search("Yeast ion trap", trap, index, WORKLOADS["wide"])
    compare(bench, [*searches, yeast])
    compare_over_shuffles(bench, yeast, fasta)
    if args.entrapment:
        entrap(Entrapment(bench, args.keep_indexes), run)


if __name__ == "__main__":
    main()
