"""Prints table.tsv from Unimod's XML, gzipped or not.

python3 generate.py unimod.xml.gz > table.tsv
"""

import gzip
import sys
from pathlib import Path
from xml.etree import ElementTree

HEADER = """\
# Facts from Unimod (unimod.org), whose records are under the Design Science License.
# Written by generate.py from the records as of {date}.
# Accession, name, monoisotopic mass, common sites, rare sites. Neutral losses follow a /."""
TERMINI = {
    "Any N-term": "nterm",
    "Any C-term": "cterm",
    "Protein N-term": "protein-nterm",
    "Protein C-term": "protein-cterm",
}


def site(specificity: ElementTree.Element) -> str:
    """As the modification flags spell it, then each neutral loss."""
    residue, terminus = specificity.attrib["site"], TERMINI.get(specificity.attrib["position"])
    if residue.endswith("-term"):
        name = terminus or TERMINI[f"Any {residue}"]
    else:
        name = f"{terminus}:{residue}" if terminus else residue
    losses = {loss.attrib["mono_mass"] for loss in specificity.iterfind("{*}NeutralLoss")}
    return "/".join([name, *sorted((loss for loss in losses if float(loss)), key=float)])


def row(mod: ElementTree.Element) -> str:
    specificities = sorted(
        mod.iterfind("{*}specificity"), key=lambda it: (int(it.attrib["spec_group"]), site(it))
    )
    common, rare = (
        " ".join(site(it) for it in specificities if it.attrib["hidden"] == hidden) or "-"
        for hidden in "01"
    )
    (delta,) = mod.iterfind("{*}delta")
    cells = mod.attrib["record_id"], mod.attrib["title"], delta.attrib["mono_mass"], common, rare
    return "\t".join(cells)


def main(path: Path) -> None:
    data = path.read_bytes()
    root = ElementTree.fromstring(gzip.decompress(data) if path.suffix == ".gz" else data)
    mods = sorted(root.iterfind(".//{*}mod"), key=lambda mod: int(mod.attrib["record_id"]))
    print(HEADER.format(date=max(mod.attrib["date_time_modified"] for mod in mods)[:10]))
    print(*map(row, mods), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
