"""Checks the reported FDR against proteins that cannot be in the sample.

The human proteome is searched together with two entrapment sets: its own proteins, permuted between
cleavage sites, and the proteins of Sorangium cellulosum. Wrong matches fall on a set in proportion
to its size, so each set estimates the false discovery proportion. Then the same spectra are
searched against Sorangium alone. The exit status is 1 if a joint estimate is above 1.5%.
"""

import json
import random
import re
import shutil
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from harness import TMT, WORKLOADS, Bench, Command, print_table, read_table

FDR = 0.01
MOST_FDP = 0.015
MOST_UNRELATED_PSMS = 10
# These start the accessions, so neither may be a prefix that marks a decoy.
SETS = ("permuted", "foreign")
TMT_MODS = [f"--fixed-mod={mod}" for mod in ("C+57.021464", f"K+{TMT}", f"nterm+{TMT}")]
# Each is a search of its own, so that the rescorer has little to learn from.
SMALL_SEARCHES = {
    "high-res": (
        ("highres_human_hek293_velos_2.mzML.gz", "highres_human_hek293_velos_3.mzML.gz"),
        ("highres_human_qeplus_f5_labelled.mgf.gz",),
        ("highres_human_pepnet_labelled.mgf.gz",),
        ("tof_human_ups2_bruker_maxis.mgf.gz",),
    ),
    "low-res": (("lowres_human_ups_standard.mgf.gz",),),
}
Row = dict[str, str]


def read_fasta(path: Path, header_holds: str = "") -> list[str]:
    entries = (entry.partition("\n") for entry in path.read_text().split("\n>"))
    return ["".join(body.split()) for header, _, body in entries if header_holds in header]


def pieces(protein: str) -> list[str]:
    return re.split(r"(?<=[KR])(?!P)", protein)


def permuted(piece: str) -> str:
    """Keeps the ends and every KP and RP in place. Equal pieces are permuted alike."""
    free = [at for at in range(1, len(piece) - 1) if not {"K", "R"} & set(piece[at - 1 : at + 1])]
    letters = list(piece)
    for at, source in zip(free, random.Random(piece).sample(free, len(free)), strict=True):
        letters[at] = piece[source]
    return "".join(letters)


def write_sets(bench: Bench) -> dict[str, float]:
    """Writes the entrapment sets, and returns the share of all peptides that each holds."""
    human = read_fasta(bench.fasta)
    proteins = {
        "permuted": ["".join(map(permuted, pieces(protein))) for protein in human],
        "foreign": read_fasta(bench.unpacked("fasta/18mix_plus_sorangium.fasta.gz"), "_SORC5"),
    }
    for name in SETS:
        entries = (f">{name}_{at}\n{protein}\n" for at, protein in enumerate(proteins[name]))
        (bench.work / f"{name}.fasta").write_text("".join(entries))

    def peptides(proteins: list[str]) -> set[str]:
        return {piece for protein in proteins for piece in pieces(protein) if 7 <= len(piece) <= 30}

    own = peptides(human)
    sizes = {name: len(peptides(proteins[name]) - own) for name in SETS}
    return {name: size / (len(own) + sum(sizes.values())) for name, size in sizes.items()}


def accepted_rows(bench: Bench, words: Command) -> dict[str, list[Row]]:
    bench.search("entrapment", words)
    summary = json.loads((bench.work / "entrapment" / "summary.json").read_text())
    if summary["index"]["counts"]["decoy_proteins"] > 0:
        raise SystemExit("entrapment proteins were taken for decoys")
    tables = {"PSMs": "psms.tsv", "peptides": "peptides.tsv"}
    return {
        level: [
            row
            for row in read_table(bench.work / "entrapment" / name)
            if row["is_decoy"] == "false" and row["q_value"] and float(row["q_value"]) <= FDR
        ]
        for level, name in tables.items()
    }


def source(row: Row) -> str:
    """A peptide that any human protein holds is human."""
    sources = {protein.partition("_")[0] for protein in row["proteins"].split(";")}
    return min(sources) if sources <= set(SETS) else "human"


def estimates(rows: Iterable[Row], shares: dict[str, float]) -> tuple[list[object], float]:
    """The cells of a table row, and the estimate from both sets together."""
    counts = Counter(map(source, rows))
    total = max(counts.total(), 1)
    both = sum(counts[name] for name in SETS) / sum(shares.values()) / total
    each = (f"{counts[name] / shares[name] / total:.2%} ({counts[name]})" for name in SETS)
    return [counts.total(), *each, f"{both:.2%}"], both


def main() -> None:
    bench = Bench(Bench.parser(__doc__).parse_args())
    shares = write_sets(bench)
    index = bench.work / "entrapment.index"
    fastas = [bench.fasta, *(bench.work / f"{name}.fasta" for name in SETS)]

    def search_tmt() -> dict[str, dict[str, list[Row]]]:
        return {
            load.name: accepted_rows(bench, [*bench.spectra(load), "--index", index, *load.flags])
            for load in (WORKLOADS["narrow"], WORKLOADS["wide"])
        }

    bench.build(index, [*fastas, *TMT_MODS])
    found = search_tmt()
    bench.build(index, [*fastas, "--fragments", "high-res"])
    small = found["five small searches"] = {"PSMs": [], "peptides": []}
    for fragments, searches in SMALL_SEARCHES.items():
        for names in searches:
            files = [bench.data / "spectra" / name for name in names]
            words: Command = [*files, "--index", index, "--fragments", fragments]
            for level, rows in accepted_rows(bench, words).items():
                small[level] += rows
    results = {
        (name, level): estimates(rows, shares)
        for name, levels in found.items()
        for level, rows in levels.items()
    }
    sets = [f"By {name} ({shares[name]:.0%} of peptides)" for name in SETS]
    print_table(
        "False discovery proportion at q = 1%",
        ["Search", "Level", "Accepted", *sets, "By both"],
        ([*key, *cells] for key, (cells, _) in results.items()),
    )

    bench.build(index, [bench.work / "foreign.fasta", *TMT_MODS])
    unrelated = {name: len(levels["PSMs"]) for name, levels in search_tmt().items()}
    shutil.rmtree(index)
    print_table("Against Sorangium alone", ["Search", "PSMs at 1%"], unrelated.items())
    worst = max(estimate for _, estimate in results.values())
    if worst > MOST_FDP or max(unrelated.values()) > MOST_UNRELATED_PSMS:
        raise SystemExit("the reported FDR is too low")


if __name__ == "__main__":
    main()
