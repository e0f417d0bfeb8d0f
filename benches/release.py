"""Holds this tree to an earlier release: builds and searches with both in turn, and fails if a row
of the earlier one has changed."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import (
    DRIP,
    PHOSPHO,
    TMT_SPACE,
    WORKLOADS,
    XCORR,
    Bench,
    Command,
    Cost,
    disk_bytes,
    evict,
    in_turn,
    print_table,
)

# Format 1 is built for one resolution here, which already takes 15 GB.
SPACES: dict[str, Command] = {
    "tryptic": TMT_SPACE,
    "phospho": [*TMT_SPACE, *PHOSPHO, "--fragments", "high-res"],
}
ESTIMATES = {"q_value", "posterior_error_probability"}
CASES = {"tryptic": ["narrow", "wide", "open"], "phospho": ["narrow"]}


def search(bench: Bench, words: Command, index: Path, cold: bool) -> Cost:
    if cold:
        evict(index)
    return bench.search("out", [*words, "--index", index])


def same_rows(earlier: Bench, ours: Bench) -> bool:
    """New columns may follow the earlier ones, and the estimates of error may be better ones."""
    pairs = zip(earlier.rows("out"), ours.rows("out"), strict=True)
    return all(old[key] == new[key] for old, new in pairs for key in old.keys() - ESTIMATES)


def compare(earlier: Bench, ours: Bench, space: str, reuse: bool) -> None:
    old, new = (bench.work / space for bench in (earlier, ours))
    rows = []
    for name, bench, index in (("earlier", earlier, old), ("this tree", ours, new)):
        if not (reuse and index.exists()):
            cost = bench.build(index, [bench.fasta, *SPACES[space]])
            figures = [f"{cost.wall:.1f}", f"{cost.cpu:.1f}", f"{cost.resident_mb:.0f}"]
            rows.append([name, *figures, f"{disk_bytes(index) / 1e6:.0f}"])
    print_table(f"build-index, {space}", ["", "Wall s", "CPU s", "Resident MB", "Disk MB"], rows)

    rows = []
    searches = [("XCorr", XCORR, False), ("DRIP", DRIP, False), ("default", [], False)]
    for workload in (WORKLOADS[name] for name in CASES[space]):
        for name, flags, cold in [*searches, ("XCorr, cold", XCORR, True)]:
            if workload.name == "open" and name not in ("XCorr", "DRIP"):
                continue
            words: Command = [*ours.spectra(workload), *workload.flags, *flags]
            jobs: dict[str, Callable[[], Cost]] = {
                "earlier": partial(search, earlier, words, old, cold),
                "ours": partial(search, ours, words, new, cold),
            }
            before, after = in_turn(jobs, ours.repeats).values()
            if flags and not same_rows(earlier, ours):
                raise SystemExit(f"the rows of {workload.name}, {name} differ: see {ours.work}")
            seconds = [f"{before.wall:.2f}", f"{after.wall:.2f}"]
            ratios = [f"{after.wall / before.wall:.2f}x", f"{after.cpu / before.cpu:.2f}x"]
            rows.append([workload.name, name, *seconds, *ratios])
    header = ["Workload", "Search", "Earlier s", "This tree s", "Time", "CPU time"]
    print_table(f"search, {space}: same rows without rescoring", header, rows)


def main() -> None:
    parser = Bench.parser(__doc__)
    parser.add_argument("release", type=Path, help="the trellis binary of the earlier release")
    parser.add_argument("--spaces", nargs="+", choices=SPACES, default=list(SPACES))
    parser.add_argument("--reuse", action="store_true", help="keep indexes that are there")
    args = parser.parse_args()
    theirs = vars(args) | {"trellis": args.release, "work": args.work / "earlier"}
    earlier, ours = Bench(argparse.Namespace(**theirs)), Bench(args)
    for space in args.spaces:
        compare(earlier, ours, space, args.reuse)


if __name__ == "__main__":
    main()
