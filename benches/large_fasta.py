"""Builds and searches simulated metaproteomes of 20 and 200 MB within 2 GB of memory.

Each is human Swiss-Prot and copies of it in which every fifth residue, on average, is redrawn, so
that most of their peptides are new. The search is of run 28, whose peptides are human.

The copies have short headers, so a larger file has more residues in a megabyte. Times are therefore
given per residue too. The sizes are built in turn.
"""

import random
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import TMT_SPACE, WORKLOADS, Bench, Command, Cost, disk_bytes, in_turn, print_table

REDRAWN = 0.2


def simulate(human: Path, out: Path, size: int) -> None:
    text = human.read_text()
    proteins = ["".join(entry.splitlines()[1:]) for entry in text.split("\n>")]
    residues, rng = "".join(proteins), random.Random(1)
    with out.open("w") as file:
        written, count = file.write(text), 0
        while written < size:
            letters = list(proteins[count % len(proteins)])
            places = rng.sample(range(len(letters)), round(REDRAWN * len(letters)))
            for place, letter in zip(places, rng.choices(residues, k=len(places)), strict=True):
                letters[place] = letter
            written += file.write(f">simulated_{count}\n{''.join(letters)}\n")
            count += 1


def million_residues(fasta: Path) -> float:
    with fasta.open() as file:
        return sum(len(line.strip()) for line in file if not line.startswith(">")) / 1e6


def main() -> None:
    parser = Bench.parser(__doc__)
    parser.add_argument("--megabytes", type=int, nargs="+", default=[20, 200])
    args = parser.parse_args()
    bench, workload, rows = Bench(args), WORKLOADS["unfitted"], []
    jobs: dict[str, Callable[[], Cost]] = {}
    for size in args.megabytes:
        fasta = bench.work / f"large_{size}.fasta"
        simulate(bench.fasta, fasta, size * 10**6)
        inputs: Command = [fasta, *TMT_SPACE, "--memory-limit", "2GB"]
        jobs[str(size)] = partial(bench.build, fasta.with_suffix(".index"), inputs)
    for size, build in in_turn(jobs, bench.repeats).items():
        fasta, index = (bench.work / f"large_{size}.{kind}" for kind in ("fasta", "index"))
        words: Command = [*bench.spectra(workload), *workload.flags, "--index", index]
        search, residues = bench.search("large-results", words), million_residues(fasta)
        built = [f"{it:.1f}" for it in (residues, build.wall, build.cpu)]
        rates = [f"{it / residues:.3f}" for it in (build.wall, build.cpu)]
        sizes = [f"{build.resident_mb:.0f}", f"{disk_bytes(index) / 1e9:.2f}"]
        searched = [f"{search.wall:.1f}", f"{search.private_mb:.0f}", bench.psms("large-results")]
        rows.append([size, *built, *rates, *sizes, *searched])
        shutil.rmtree(index)
        fasta.unlink()
    header = ["FASTA MB", "Million residues", "Build s", "CPU s", "Each million, s", "CPU s"]
    header += ["Resident MB", "Disk GB", "Search s", "Private MB", "PSMs"]
    print_table("Large FASTA files", header, rows)


if __name__ == "__main__":
    main()
