"""Measures time and memory with more spectra, and with search spaces of 30 million forms."""

import re
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import WORKLOADS, XCORR, Bench, Command, Cost, in_turn, print_table

SPACES = {
    "yeast, non-specific, length 8 to 12": (
        "yeast_sgd.fasta.gz --specificity none --min-length 8 --max-length 12 --fragments low-res",
        "lowres_yeast_crux_random601.ms2.gz --precursor-tolerance 3Da --fragments low-res",
    ),
    "human, phospho": (
        "human_swissprot.fasta.gz --preset phospho --max-variable-mods 2 --fragments high-res",
        "highres_human_hek293_velos_2.mzML.gz",
    ),
}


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


def spaces(bench: Bench) -> None:
    """Builds within 2 GB, and compares the engines on a real run."""
    rows = []
    index = bench.work / "large-index"

    def words(folder: str, text: str) -> list[str | Path]:
        name, *flags = text.split()
        return [bench.data / folder / name, *flags]

    for name, (space, run) in SPACES.items():
        cost = bench.build(index, [*words("fasta", space), "--memory-limit", "2GB"])
        said = (bench.work / "last.log").read_text()
        counts = re.findall(r"forms +([\d,]+) target, ([\d,]+) decoy", said)[0]
        forms = sum(int(count.replace(",", "")) for count in counts)
        disk_gb = sum(path.stat().st_size for path in index.iterdir()) / 1e9
        for engine in ("trellis", "direct"):
            flags = ["--index", str(index), *XCORR, "--top", "5", "--engine", engine]
            bench.search(engine, [*words("spectra", run), *flags])
        if not bench.same_rows("trellis", "direct"):
            raise SystemExit(f"the engines differ on {name}: see {bench.work}")
        shutil.rmtree(index)
        figures = [f"{cost.wall:.0f}", f"{cost.resident_mb:.0f}", f"{disk_gb:.1f}"]
        rows.append([name, f"{forms:,}", *figures, len(bench.rows("trellis"))])
    header = ["Search space", "Forms", "Wall s", "Resident MB", "Disk GB", "Rows equal to direct"]
    print_table("Large search spaces", header, rows)


def main() -> None:
    studies = {study.__name__: study for study in (spectra, spaces)}
    parser = Bench.parser(__doc__)
    parser.add_argument("--studies", nargs="+", choices=studies, default=list(studies))
    args = parser.parse_args()
    bench = Bench(args)
    for name in args.studies:
        studies[name](bench)


if __name__ == "__main__":
    main()
