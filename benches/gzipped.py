"""Times the search of what labs have: gzipped mzML with MS1 scans.

The public slices last a minute or two, so the scans of each are repeated to make a run of it.
"""

import gzip
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import Bench, Command, Cost, in_turn, print_table

SLICES = ("hek293_velos_2", "hek293_velos_3", "a549_velos", "low_input_j3")


def repeated(text: str, copies: int) -> str:
    """An mzML file with its scans so many times over, and without an index."""
    whole = re.search(r"(?s)(<mzML.*?<spectrumList.*?>)(.*)</spectrumList>", text)
    assert whole, "a slice is mzML"
    count = f'<spectrumList count="{copies * whole[2].count("<spectrum ")}"'
    head = re.sub(r'<spectrumList count="\d+"', count, whole[1])
    return f"{head}{whole[2] * copies}</spectrumList></run></mzML>"


def main() -> None:
    parser = Bench.parser(__doc__)
    parser.add_argument("--copies", type=int, default=25)
    args = parser.parse_args()
    bench = Bench(args)
    index = bench.work / "label-free.index"
    bench.build(index, [bench.fasta])
    plain = [bench.work / f"{name}-{args.copies}-times.mzML" for name in SLICES]
    packed = [path.with_suffix(".mzML.gz") for path in plain]
    for name, path, gzipped in zip(SLICES, plain, packed, strict=True):
        if not gzipped.exists():
            scans = bench.unpacked(f"spectra/highres_human_{name}.mzML.gz").read_text("latin-1")
            path.write_text(repeated(scans, args.copies), "latin-1")
            gzipped.write_bytes(gzip.compress(path.read_bytes(), 6))

    def jobs(kind: str, files: list[Path]) -> dict[str, Callable[[], Cost]]:
        words: Command = [*files, "--index", index]
        stated: Command = [*words, "--precursors", "file"]
        return {
            f"{kind}, reading only": partial(bench.run, [bench.trellis, "spectra", *files]),
            f"{kind}, --precursors file": partial(bench.search, "stated", stated),
            f"{kind}, default": partial(bench.search, "default", words),
        }

    costs = in_turn(jobs("plain", plain) | jobs("gzipped", packed), bench.repeats)
    sizes = [sum(path.stat().st_size for path in files) // 10**6 for files in (plain, packed)]
    spectra = len({(row["file"], row["spectrum_index"]) for row in bench.rows("default")})
    print_table(
        f"{spectra} spectra with a match, in {sizes[0]} MB of mzML and {sizes[1]} MB gzipped",
        ["Files", "Wall s", "CPU s", "Private MB"],
        ([k, f"{it.wall:.2f}", f"{it.cpu:.2f}", f"{it.private_mb:.0f}"] for k, it in costs.items()),
    )


if __name__ == "__main__":
    main()
