"""Finds oxidation as a mass shift, in an index that lacks it, and times shifted ions and offsets.

The truth is the PSMs of a human run that the narrow search accepts with one oxidised M.
"""

import argparse
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import TMT_SPACE, WORKLOADS, Bench, Command, Cost, accepted_rows, in_turn, print_table

OXIDATION = 15.994915
OPEN, NARROW = WORKLOADS["open"], WORKLOADS["narrow"]
OFFSETS = ["--mass-offsets", f"0,0.984016,{OXIDATION},27.994915,79.966331"]
SEARCHES: dict[str, Command] = {
    "open, --shifted-ions off": [*OPEN.flags, "--shifted-ions", "off"],
    "open": OPEN.flags,
    "narrow": NARROW.flags,
    "five offsets, --shifted-ions off": [*NARROW.flags, *OFFSETS, "--shifted-ions", "off"],
    "five offsets": [*NARROW.flags, *OFFSETS],
}


def accepted(bench: Bench, name: str) -> dict[str, dict[str, str]]:
    return {row["spectrum_index"]: row for row in accepted_rows(bench.rows(name))}


def oxidised(bench: Bench, spectra: Path) -> dict[str, tuple[str, int]]:
    """By spectrum: the sequence, and the position of its one oxidised M."""
    bench.need_index()
    bench.search("truth", [spectra, "--index", bench.index, *NARROW.flags])
    truth = {}
    for spectrum, row in accepted(bench, "truth").items():
        residues = re.findall(r"[A-Z]\[?", row["peptide"])
        if residues.count("M[") == 1:
            truth[spectrum] = (row["sequence"], residues.index("M[") + 1)
    return truth


def recovery(rows: dict[str, dict[str, str]], truth: dict[str, tuple[str, int]]) -> list[str]:
    found = placed = positions = 0
    for spectrum, (sequence, position) in truth.items():
        row = rows.get(spectrum)
        if row is None or row["sequence"] != sequence:
            continue
        # The shift may take in an isotope error, as the narrow search allows.
        if min(abs(float(row["mass_shift"]) - OXIDATION - step) for step in (0, 1.003355)) < 0.1:
            best = re.findall(r"\d+", row["mass_shift_sites"])
            found += 1
            placed += str(position) in best
            positions += len(best)
    shares = [f"{found} ({found / len(truth):.0%})", f"{placed} ({placed / max(found, 1):.0%})"]
    return [*shares, f"{positions / max(found, 1):.1f}"]


def main() -> None:
    parser = Bench.parser(__doc__)
    parser.add_argument("--truth-by", type=Path, help="another binary for the narrow search")
    parser.add_argument("--run", type=int, choices=NARROW.runs, default=28)
    args = parser.parse_args()
    bench = Bench(args)
    spectra = bench.unpacked(f"spectra/human_tmt_run{args.run}.mgf.gz")
    other = vars(args) | {"trellis": args.truth_by, "work": args.work / "earlier"}
    truth = oxidised(Bench(argparse.Namespace(**other)) if args.truth_by else bench, spectra)
    index = bench.work / "without-oxidation"
    if not index.exists():
        bench.build(index, [bench.fasta, *TMT_SPACE, "--variable-mod", "none"])
    jobs: dict[str, Callable[[], Cost]] = {
        name: partial(bench.search, name, [spectra, "--index", index, *flags])
        for name, flags in SEARCHES.items()
    }
    rows = []
    for name, cost in in_turn(jobs, bench.repeats).items():
        found = accepted(bench, name)
        times = [f"{cost.wall:.2f}", f"{cost.cpu:.2f}"]
        rows.append([name, *times, len(found), *recovery(found, truth)])
    header = ["Search", "Wall s", "CPU s", "PSMs at 1%", "Recovered", "M among the best positions"]
    print_table(f"{len(truth)} singly oxidised PSMs", [*header, "Positions"], rows)


if __name__ == "__main__":
    main()
