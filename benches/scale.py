"""Measures time and memory with more spectra, and with large search spaces."""

import json
import random
import re
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import (
    PHOSPHO,
    TMT_SPACE,
    WORKLOADS,
    XCORR,
    Bench,
    Command,
    Cost,
    disk_bytes,
    in_turn,
    print_table,
)

# Each with the real run that is searched in it.
SPACES: dict[str, tuple[Command, str]] = {
    "phospho-2": ([*TMT_SPACE, *PHOSPHO], "human_tmt_run2.mgf.gz"),
    "phospho-3": (["--preset", "phospho"], "highres_human_hek293_velos_2.mzML.gz"),
    "phospho-5": ([*TMT_SPACE, *PHOSPHO, "--max-variable-mods", 5], "human_tmt_run2.mgf.gz"),
    "hla": (["--preset", "hla"], "highres_human_qeplus_f5_labelled.mgf.gz"),
}
# The direct engine searches this share of a run.
DIRECT_SHARD = "1/8"
# A cohort has this many parts, each of this many copies of the narrow workload: a million spectra.
PARTS, COPIES = 5, 40
# The share of a copy's spectra whose precursors are moved.
MOVED = 0.4
LIMIT_BYTES = 2_000_000_000


def spectra(bench: Bench) -> None:
    """The narrow workload, and one file with ten shifted copies of it."""
    bench.need_index()
    narrow = WORKLOADS["narrow"]
    text = "".join(path.read_text() for path in bench.spectra(narrow))
    tenfold = bench.work / "tenfold.mgf"
    with tenfold.open("w") as file:
        for copy in range(10):
            # A last digit on each intensity keeps the copies from being the same spectra.
            file.write(re.sub(r"(?m)^(\d\S* \d+\.\d)", rf"\g<1>{copy}", text))
    rows = []
    for name, flags in (("xcorr", XCORR), ("default", [])):
        more: Command = [tenfold, "--index", bench.index, *narrow.flags, *flags]
        jobs: dict[str, Callable[[], Cost]] = {
            "1x": partial(bench.search, "1x", bench.words(narrow, *flags)),
            "10x": partial(bench.search, "10x", more),
        }
        once, ten = in_turn(jobs, bench.repeats).values()
        seconds = [f"{once.wall:.2f}", f"{ten.wall:.2f}", f"{ten.wall / once.wall:.1f}x"]
        rows.append([name, *seconds, f"{once.private_mb:.0f}", f"{ten.private_mb:.0f}"])
    tenfold.unlink()
    header = ["Search", "Wall s", "Tenfold", "Growth", "Private MB", "Tenfold"]
    print_table("Ten times the spectra", header, rows)


def copy_runs(bench: Bench, copies: range) -> list[Path]:
    """Writes copies of the narrow workload's runs.

    Each copy has a peak of its own. It moves some precursors, whose spectra then match wrong
    peptides, so the peptide table grows with the cohort as a real one does.
    """
    folder = bench.work / "runs"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for run in bench.spectra(WORKLOADS["narrow"]):
        records = []
        for text in run.read_text().split("END IONS\n")[:-1]:
            head, mz, rest = re.split(r"(?<=PEPMASS=)([\d.]+)", text)
            records.append((head, float(mz), int(re.findall(r"CHARGE=(\d+)", text)[0]), rest))
        for copy in copies:
            draw = random.Random(f"{run.name} {copy}")
            with (folder / f"{copy:03}_{run.name}").open("w") as file:
                for head, own, charge, rest in records:
                    moved = draw.randint(-200, 200) * 1.0005 if draw.random() < MOVED else 0
                    file.write(f"{head}{own + moved / charge:.5f}{rest}{3000 + copy} 1\nEND IONS\n")
    return sorted(folder.iterdir())


def cohort(bench: Bench) -> None:
    """Searches half a million spectra in parts and merges them, in turn with five million.

    The machine's speed drifts, so the small merge counts as the mean of one before and one after.
    The system caps the address space of each process at its memory limit. This takes 20 GB of disk.
    """
    bench.need_index()
    folder = bench.work / "cohort"
    shutil.rmtree(folder, ignore_errors=True)
    rows = []

    def run(name: str, words: Command) -> Cost:
        out = folder / name
        limits: Command = ["--memory-limit", f"{LIMIT_BYTES}B", "--threads", bench.threads]
        capped: Command = ["prlimit", f"--as={LIMIT_BYTES}", bench.trellis]
        cost = bench.run([*capped, *words, *limits, "--out", out])
        summary = json.loads((out / "summary.json").read_text())
        with (out / "peptides.tsv").open("rb") as table:
            counts = [summary["spectra_searched"], sum(1 for _ in table) - 1]
        counts.append(summary["psms_at_1_percent_fdr"])
        costs = [f"{cost.wall:.0f}", f"{cost.cpu:.0f}", f"{cost.resident_mb:.0f}"]
        gigabytes = [(out / "search.part").stat().st_size / 1e9, disk_bytes(out) / 1e9]
        rows.append([name, *(f"{n:,}" for n in counts), *costs, *(f"{n:.1f}" for n in gigabytes)])
        print(*rows[-1], flush=True)
        for path in out.glob("*.tsv"):
            path.unlink()
        return cost

    def search(name: str, copies: range) -> Cost:
        index: Command = ["--index", bench.index, "--index-access", "read"]
        cost = run(name, ["search", *copy_runs(bench, copies), *index, *WORKLOADS["narrow"].flags])
        shutil.rmtree(bench.work / "runs")
        return cost

    def merge(name: str) -> Cost:
        shutil.rmtree(folder / f"{name} merge", ignore_errors=True)
        return run(f"{name} merge", ["merge", *sorted(folder.glob(f"{name} part *"))])

    tenth: list[Cost] = []
    whole: list[Cost] = []
    for part in range(PARTS):
        for name, copies, costs in (("tenth", COPIES // 10, tenth), ("whole", COPIES, whole)):
            own = range(part * copies, (part + 1) * copies)
            costs.append(search(f"{name} part {part + 1}", own))
    before, between, after = (merge(name) for name in ("tenth", "whole", "tenth"))
    mean = {kind: (value + vars(after)[kind]) / 2 for kind, value in vars(before).items()}
    tenth.append(Cost(**mean))
    whole.append(between)
    shutil.rmtree(folder)
    header = ["Step", "Spectra", "Peptidoforms", "PSMs", "Wall s", "CPU s", "Resident MB"]
    print_table("A cohort", [*header, "Part GB", "All files GB"], rows)
    growth = []
    for name, steps in (("searches", slice(-1)), ("merge", slice(-1, None)), ("all", slice(None))):
        wall, cpu = (
            sum(vars(it)[kind] for it in whole[steps]) / sum(vars(it)[kind] for it in tenth[steps])
            for kind in ("wall", "cpu")
        )
        growth.append([name, f"{wall:.1f}x", f"{cpu:.1f}x"])
    print_table("A cohort against a tenth of it", ["Steps", "Wall", "CPU"], growth)


def limits(bench: Bench) -> None:
    """Fails if a command passes a tight limit, with many threads or many PSMs a spectrum."""
    bench.need_index()
    runs: Command = [*copy_runs(bench, range(4)), "--index", bench.index, "--index-access", "read"]
    search: Command = ["search", *runs]
    build: Command = ["build-index", bench.fasta, *TMT_SPACE]
    rows, passed = [], []
    cases: list[tuple[Command, Command, int, int]] = [
        (build, [], 130, 2),
        (build, [], 200, 4),
        (build, PHOSPHO, 1000, 24),
        (search, [], 400, 2),
        (search, ["--peptides-per-spectrum", 3], 400, 2),
        (search, ["--precursors", "window"], 400, 2),
        (search, [], 600, 16),
    ]
    for command, flags, megabytes, threads in cases:
        out, limit = bench.work / "limited", f"--memory-limit={megabytes}MB"
        shutil.rmtree(out, ignore_errors=True)
        cost = bench.run(
            [bench.trellis, *command, *flags, limit, "--threads", threads, "--out", out]
        )
        name = " ".join(map(str, [command[0], *flags]))
        rows.append([name, threads, megabytes, round(cost.resident_mb)])
        passed += [name] if cost.resident_mb > megabytes else []
    print_table("Tight limits", ["Command", "Threads", "Limit MB", "Resident MB"], rows)
    if passed:
        raise SystemExit(f"over the memory limit: {', '.join(passed)}")


def spaces(bench: Bench) -> None:
    """Builds human within 2 GB, searches a real run, and compares the engines on a share of it.

    The indexes stay in the working directory, for the kernel benchmark.
    """
    rows = []
    for name, (space, run) in SPACES.items():
        index = bench.work / name
        cost = bench.build(index, [bench.fasta, *space, "--memory-limit", "2GB"])
        said = (bench.work / "last.log").read_text()
        counts = re.findall(r"forms +([\d,]+) target, ([\d,]+) decoy", said)[0]
        forms = sum(int(count.replace(",", "")) for count in counts)
        words: Command = [bench.data / "spectra" / run, "--index", index]
        search = bench.search("default", words)
        for engine in ("trellis", "direct"):
            flags = [*XCORR, "--top", "5", "--shard", DIRECT_SHARD, "--engine", engine]
            bench.search(engine, [*words, *flags])
        if not bench.same_rows("trellis", "direct"):
            raise SystemExit(f"the engines differ on {name}: see {bench.work}")
        built = [f"{cost.wall:.0f}", f"{cost.cpu:.0f}", f"{cost.resident_mb:.0f}"]
        searched = [f"{search.wall:.1f}", bench.psms("default"), len(bench.rows("trellis"))]
        rows.append([name, f"{forms:,}", *built, f"{disk_bytes(index) / 1e9:.2f}", *searched])
    header = ["Search space", "Peptidoforms", "Build s", "CPU s", "Resident MB", "Disk GB"]
    header += ["Search s", "PSMs", "Rows equal to direct"]
    print_table("Large search spaces", header, rows)


def main() -> None:
    studies = {study.__name__: study for study in (spectra, cohort, limits, spaces)}
    parser = Bench.parser(__doc__)
    parser.add_argument("--studies", nargs="+", choices=studies, default=list(studies))
    args = parser.parse_args()
    bench = Bench(args)
    for name in args.studies:
        studies[name](bench)


if __name__ == "__main__":
    main()
