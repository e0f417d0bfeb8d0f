"""Measures `--precursors` and `--peptides-per-spectrum` on four label-free runs with MS1 scans.

Counts are medians over five seeds of the decoys. Entrapment is that of entrapment.py, summed over
two of them. Those search the same spectra, so the counts are divided by their number before an
interval is taken. The exit status is 1 if an estimate is significantly above 1%.
"""

import shutil
import statistics
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import chain
from pathlib import Path

from entrapment import FDR, Entrapment, Row, interval
from harness import Bench, Command, Cost, accepted_rows, in_turn, print_table, read_table

RUNS = ("hek293_velos_2", "hek293_velos_3", "a549_velos", "low_input_j3")
SEEDS = range(1, 6)
ENTRAPMENT_SEEDS = SEEDS[:2]
MODES = (
    "--precursors file",
    "--precursors auto",
    "--precursors window",
    "--precursors auto --peptides-per-spectrum 3",
    "--precursors window --peptides-per-spectrum 3",
)
# Each is a table, and which of its rows are meant.
PARTS: dict[str, tuple[str, Callable[[Row], bool]]] = {
    "PSMs": ("psms.tsv", lambda row: True),
    "peptides": ("peptides.tsv", lambda row: True),
    "PSMs of other precursors": ("psms.tsv", lambda row: row["precursor_source"] != "file"),
    "second peptides": ("psms.tsv", lambda row: row["peptide_number"] == "2"),
    "third peptides": ("psms.tsv", lambda row: row["peptide_number"] == "3"),
}
# The share of wrong matches that are foreign is read from this many of the best decoys.
SHARE_DECOYS = 100


def search(bench: Bench, runs: list[Path], index: Path, mode: str) -> dict[str, list[Row]]:
    """The rows of each part that have a q-value."""
    bench.search("precursors", [*runs, "--index", index, "--no-report", *mode.split()])
    return {
        name: [
            it for it in read_table(bench.work / "precursors" / table) if it["q_value"] and has(it)
        ]
        for name, (table, has) in PARTS.items()
    }


def counts(bench: Bench, runs: list[Path]) -> None:
    found: dict[tuple[str, str], list[int]] = defaultdict(list)
    index = bench.work / "precursors.index"
    for seed in SEEDS:
        bench.build(index, [bench.fasta, "--seed", seed])
        for mode in MODES:
            for name, rows in search(bench, runs, index, mode).items():
                found[mode, name].append(len(accepted_rows(rows)))
    shutil.rmtree(index)

    def cell(values: list[int]) -> str:
        return (
            f"{statistics.median(values)} ({min(values)} to {max(values)})" if any(values) else ""
        )

    print_table(
        "Accepted at 1%: the median of five seeds, and the range",
        ["Search", *PARTS],
        ([f"`{mode}`", *(cell(found[mode, name]) for name in PARTS)] for mode in MODES),
    )


def entrapment(bench: Bench, runs: list[Path]) -> None:
    targets: dict[tuple[str, str], list[Row]] = defaultdict(list)
    decoys: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for seed in ENTRAPMENT_SEEDS:
        database = Entrapment(bench, seed=seed)
        database.use("label-free", database.both, [])
        assert database.index
        for mode in MODES:
            for name, rows in search(bench, runs, database.index, mode).items():
                targets[mode, name] += accepted_rows(rows)
                wrong = [row for row in rows if row["is_decoy"] == "true"]
                decoys[mode, name] += sorted(wrong, key=lambda it: -float(it["score"]))[
                    :SHARE_DECOYS
                ]
        database.release()

    is_foreign = database.foreign_test(chain(*targets.values(), *decoys.values()))
    table, failures = [], []
    for (mode, name), rows in targets.items():
        if not rows:
            continue
        share = statistics.mean(map(is_foreign, decoys[mode, name]))
        seeds = len(ENTRAPMENT_SEEDS)
        foreign, total = sum(map(is_foreign, rows)) / seeds, len(rows) / seeds
        low, _, high = (end / share / total for end in interval([1] * round(foreign)))
        fdp = f"{foreign / share / total:.1%} ({low:.1%} to {high:.1%})"
        table.append([f"`{mode}`", name, round(total), f"{foreign:.1f}", f"{share:.0%}", fdp])
        if low > FDR:
            failures.append(f"{mode}: {name}")
    header = ["Search", "Level", "Accepted", "Foreign", "Share", "FDP (95% interval)"]
    print_table("Foreign matches at q = 1%: the mean of two seeds", header, table)
    if failures:
        raise SystemExit(f"the reported FDR is too low: {'; '.join(failures)}")


def times(bench: Bench, runs: list[Path]) -> None:
    index = bench.work / "precursors.index"
    bench.build(index, [bench.fasta])
    words: Command = [*runs, "--index", index]
    jobs: dict[str, Callable[[], Cost]] = {
        mode: partial(bench.search, "precursors", [*words, *mode.split()]) for mode in MODES
    }
    costs = in_turn(jobs, bench.repeats)
    shutil.rmtree(index)
    print_table(
        "Whole-process time",
        ["Search", "Seconds", "Against `file`"],
        (
            [f"`{mode}`", f"{cost.wall:.2f}", f"{cost.wall / costs[MODES[0]].wall:.2f}x"]
            for mode, cost in costs.items()
        ),
    )


def main() -> None:
    parts = {"counts": counts, "times": times, "entrapment": entrapment}
    parser = Bench.parser(__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=parts, default=parts, help="some of the tables"
    )
    args = parser.parse_args()
    bench = Bench(args)
    runs = [bench.unpacked(f"spectra/highres_human_{run}.mzML.gz") for run in RUNS]
    for name in args.only:
        parts[name](bench, runs)


if __name__ == "__main__":
    main()
