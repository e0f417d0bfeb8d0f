"""Measures what each idea gives, and fails if one that should keep the rows changes them."""

import json
from collections.abc import Callable
from functools import partial

from harness import DRIP, WORKLOADS, XCORR, Bench, Command, Cost, evict, in_turn, print_table

CLOSED = [WORKLOADS["narrow"], WORKLOADS["wide"]]
SCORES = "xcorr tailor xcorr-pvalue drip hyperscore morpheus matched-peaks didea sgm"


def search_seconds(bench: Bench, name: str) -> float:
    summary = json.loads((bench.work / name / "summary.json").read_text())
    return float(summary["stage_seconds"]["search"])


def cold_search(bench: Bench, name: str, words: Command) -> Cost:
    evict(bench.index)
    return bench.search(name, words)


def paths(bench: Bench) -> None:
    """SIMD levels, threads, access and the page cache."""
    for workload in CLOSED:
        words = bench.words(workload, *XCORR)
        read = [*words, "--index-access", "read"]
        bench.search("best", words)
        best = json.loads((bench.work / "best/summary.json").read_text())["simd"]
        levels = ["portable", "avx2", "avx512"]
        jobs: dict[str, Callable[[], Cost]] = {
            level: partial(bench.search, level, [*words, "--simd", level])
            for level in levels[levels.index(best) :: -1]
        }
        jobs["one thread"] = partial(bench.search, "one thread", words, threads=1)
        jobs["plain reads"] = partial(bench.search, "plain reads", read)
        jobs["cold, plain reads"] = partial(cold_search, bench, "cold, plain reads", read)
        jobs["cold"] = partial(cold_search, bench, "cold", words)
        costs = in_turn(jobs, bench.repeats)
        if not all(bench.same_rows("best", name) for name in jobs):
            raise SystemExit(f"the rows of {workload.name} differ: see {bench.work}")
        base = costs[best].wall
        rows = [[name, f"{c.wall:.2f}", f"{c.wall / base:.2f}x"] for name, c in costs.items()]
        print_table(f"{workload.name}, XCorr: same rows", ["Path", "Wall s", "Time"], rows)


def engines(bench: Bench) -> None:
    """The trellis against the direct engine, once each."""
    rows = []
    for workload in CLOSED:
        for flags in (XCORR, DRIP):
            for engine in ("direct", "trellis"):
                bench.search(engine, bench.words(workload, *flags, "--engine", engine))
            if not bench.same_rows("direct", "trellis"):
                raise SystemExit(f"the engines differ on {workload.name}: see {bench.work}")
            direct, trellis = search_seconds(bench, "direct"), search_seconds(bench, "trellis")
            seconds = [f"{direct:.1f}", f"{trellis:.2f}", f"{direct / trellis:.0f}x"]
            rows.append([workload.name, flags[1], *seconds])
    header = ["Workload", "Score", "Direct s", "Trellis s", "Ratio"]
    print_table("Engines, search stage: same rows", header, rows)


def beams(bench: Bench) -> None:
    """Speed and lost top hits of each beam, on the run that no model was trained on."""
    rows = []
    spectra = bench.unpacked("spectra/human_tmt_run28.mgf.gz")
    for workload in CLOSED:
        for flags in (XCORR, DRIP):
            words: Command = [spectra, "--index", bench.index, *workload.flags, *flags]
            names = ["exact", "base", "speed", "1"]
            jobs: dict[str, Callable[[], Cost]] = {
                name: partial(bench.search, name, [*words, "--beam", name]) for name in names
            }
            costs = in_turn(jobs, bench.repeats)
            hits = {n: {(r["scan"], r["peptide"]) for r in bench.rows(n)} for n in names}
            cells = [f"{costs[n].wall:.2f} s, {len(hits['exact'] - hits[n])} lost" for n in names]
            rows.append([workload.name, flags[1], len(hits["exact"]), *cells])
    header = ["Workload", "Score", "Top hits", "exact", "base", "speed", "1"]
    print_table("Beams, run 28", header, rows)


def scores(bench: Bench) -> None:
    """PSMs and time of every score, on the run that no model was trained on."""
    rows = []
    spectra = bench.unpacked("spectra/human_tmt_run28.mgf.gz")
    for score in [*SCORES.split(), "default search"]:
        flags = [] if " " in score else ["--score", score, "--no-rescore"]
        rows.append([score])
        for workload in CLOSED:
            cost = bench.search("score", [spectra, "--index", bench.index, *workload.flags, *flags])
            rows[-1] += [str(bench.psms("score")), f"{cost.wall:.2f}"]
    header = ["Score", "Narrow PSMs", "Wall s", "Wide PSMs", "Wall s"]
    print_table("Scores, run 28", header, rows)


def main() -> None:
    studies = {study.__name__: study for study in (paths, engines, beams, scores)}
    parser = Bench.parser(__doc__)
    parser.add_argument("--studies", nargs="+", choices=studies, default=list(studies))
    args = parser.parse_args()
    bench = Bench(args)
    bench.need_index()
    for name in args.studies:
        studies[name](bench)


if __name__ == "__main__":
    main()
