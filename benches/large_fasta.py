"""Builds and searches simulated metaproteomes of 20 and 200 MB within 2 GB of memory.

Each is human Swiss-Prot and copies of it in which every fifth residue, on average, is redrawn, so
that most of their peptides are new. The search is of run 28, whose peptides are human.
"""

import random
import shutil
from pathlib import Path

from harness import TMT_SPACE, WORKLOADS, Bench, Command, disk_bytes, print_table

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


def main() -> None:
    parser = Bench.parser(__doc__)
    parser.add_argument("--megabytes", type=int, nargs="+", default=[20, 200])
    args = parser.parse_args()
    bench, workload, rows = Bench(args), WORKLOADS["unfitted"], []
    fasta, index = bench.work / "large.fasta", bench.work / "large"
    for megabytes in args.megabytes:
        simulate(bench.fasta, fasta, megabytes * 10**6)
        build = bench.build(index, [fasta, *TMT_SPACE, "--memory-limit", "2GB"])
        words: Command = [*bench.spectra(workload), *workload.flags, "--index", index]
        search = bench.search("large-results", words)
        built = [f"{build.wall:.1f}", f"{build.cpu:.1f}", f"{build.cpu / megabytes:.2f}"]
        sizes = [f"{build.resident_mb:.0f}", f"{disk_bytes(index) / 1e9:.2f}"]
        searched = [f"{search.wall:.1f}", f"{search.private_mb:.0f}", bench.psms("large-results")]
        rows.append([megabytes, *built, *sizes, *searched])
        shutil.rmtree(index)
        fasta.unlink()
    header = ["FASTA MB", "Build s", "CPU s", "CPU s per MB", "Resident MB", "Disk GB"]
    print_table("Large FASTA files", [*header, "Search s", "Private MB", "PSMs"], rows)


if __name__ == "__main__":
    main()
