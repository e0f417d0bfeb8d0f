"""Measures time and memory with more spectra, and with large search spaces."""

import re
from collections.abc import Callable
from functools import partial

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
    studies = {study.__name__: study for study in (spectra, spaces)}
    parser = Bench.parser(__doc__)
    parser.add_argument("--studies", nargs="+", choices=studies, default=list(studies))
    args = parser.parse_args()
    bench = Bench(args)
    for name in args.studies:
        studies[name](bench)


if __name__ == "__main__":
    main()
