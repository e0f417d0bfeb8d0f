"""Checks site probabilities on real spectra, in two ways.

Where the truth is known: carbamidomethylation may sit on C, S or A, and a peptide with one C has it
there. And with alanine as a decoy site for phosphorylation, beside pyAscore if that is installed.
The exit status is 1 if more sites are wrong than their probabilities allow.
"""

import importlib
import importlib.util
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness import (
    TMT,
    TMT_SPACE,
    WORKLOADS,
    Bench,
    Command,
    accepted_rows,
    print_table,
    read_table,
)

ALKYLATION = "+57.021464"
PHOSPHATE = "+79.966331"
OXIDATION = "--variable-mod=M+15.994915"
MOVING = [f"--variable-mod=CSA{ALKYLATION}", OXIDATION]
SPACES: dict[str, Command] = {
    "tmt": [*TMT_SPACE[1:], *MOVING],
    "label-free": ["--fixed-mod=none", *MOVING],
    "alanine": [*TMT_SPACE, OXIDATION, f"--variable-mod=ASTY{PHOSPHATE}"],
}
TRAINING = ["human_tmt_run2.mgf.gz", "human_tmt_run12.mgf.gz"]
RUN_28 = ["human_tmt_run28.mgf.gz"]
LABEL_FREE = [
    "highres_human_qeplus_f5_labelled.mgf.gz",
    "highres_human_pepnet_labelled.mgf.gz",
    "highres_human_hek293_velos_2.mzML.gz",
    "highres_human_hek293_velos_3.mzML.gz",
    "highres_human_a549_velos.mzML.gz",
    "tof_human_ups2_bruker_maxis.mgf.gz",
]
# The space, the spectra and the fragments of each search.
FITTED = {"Runs 2 and 12 (fitted)": ("tmt", TRAINING, "high-res")}
UNSEEN = {
    "Run 28": ("tmt", RUN_28, "high-res"),
    "Run 28 at low resolution": ("tmt", RUN_28, "low-res"),
    "Label-free": ("label-free", LABEL_FREE, "high-res"),
    "UPS, low resolution": ("label-free", ["lowres_human_ups_standard.mgf.gz"], "low-res"),
}
# The share of wrong sites that is allowed from each probability on.
MOST_WRONG = {0.75: 0.03, 0.99: 0.01}
MOST_DECOY_RATE = 0.05
Row = dict[str, str]


@dataclass(frozen=True)
class Site:
    residue: str
    position: int
    score: float
    # The same for one position of one sequence.
    name: str


def sites(row: Row, mass: str) -> list[Site]:
    found = re.findall(rf"([A-Z])(\d+)\[{re.escape(mass)}\]:([\d.]+)", row["sites"])
    return [Site(it[0], int(it[1]), float(it[2]), f"{row['sequence']} {it[1]}") for it in found]


def accepted(bench: Bench, space: str, spectra: Sequence[Path], fragments: str) -> list[Row]:
    index = bench.work / f"sites-{space}"
    if not index.exists():
        bench.build(index, [bench.fasta, *SPACES[space]])
    bench.search("sites", [*spectra, "--index", index, "--fragments", fragments, "--no-report"])
    return accepted_rows(bench.rows("sites"))


def with_one_cysteine(bench: Bench, space: str, names: list[str], bins: str) -> list[list[Site]]:
    """The sites of each accepted PSM that has one C, a modification to place, and a choice."""
    rows = accepted(bench, space, [bench.data / "spectra" / name for name in names], bins)
    found = (sites(row, ALKYLATION) for row in rows if row["sequence"].count("C") == 1)
    return [choices for choices in found if len(choices) > 1]


def best_factor(psms: list[list[Site]]) -> float:
    """By how much the temperature should rise for the highest likelihood of the C."""
    single = [it for it in psms if sum(site.score for site in it) < 1.5]

    def likelihood(factor: float) -> float:
        total = 0.0
        for choices in single:
            # The table has four decimals.
            weights = [(max(it.score, 5e-5) ** (1 / factor), it.residue) for it in choices]
            right = sum(weight for weight, residue in weights if residue == "C")
            total += math.log(right / sum(weight for weight, _ in weights))
        return total

    return max((step / 20 for step in range(5, 100)), key=likelihood)


def known_truth(bench: Bench) -> list[str]:
    rows, failures = [], []
    for name, search in (FITTED | UNSEEN).items():
        psms = with_one_cysteine(bench, *search)
        row: list[object] = [name, len(psms)]
        for least, most in MOST_WRONG.items():
            claimed = [site for choices in psms for site in choices if site.score >= least]
            wrong = sum(site.residue != "C" for site in claimed)
            row.append(f"{wrong} of {len(claimed)} ({wrong / max(len(claimed), 1):.1%})")
            if wrong > most * len(claimed):
                failures.append(f"{name} at {least}")
        rows.append([*row, f"{best_factor(psms):.2f}"])
    header = ["Spectra", "PSMs", *(f"Wrong at {least}" for least in MOST_WRONG)]
    print_table("Peptides with one C", [*header, "Best temperature, times ours"], rows)
    return failures


def decoy_rates(found: Sequence[Site], real_per_decoy: float) -> Iterator[tuple[float, int, float]]:
    """Each score, with the sites on S, T or Y that reach it and their estimated share of errors."""
    ranked, real = sorted(found, key=lambda site: -site.score), 0
    for seen, site in enumerate(ranked, 1):
        real += site.residue != "A"
        if seen == len(ranked) or ranked[seen].score < site.score:
            yield site.score, real, (seen - real) * real_per_decoy / max(real, 1)


def distinct(found: Sequence[Site]) -> list[Site]:
    return list({it.name: it for it in sorted(found, key=lambda site: site.score)}.values())


def read_peaks(bench: Bench, spectra: Sequence[Path]) -> dict[tuple[str, str], str]:
    bench.run([bench.trellis, "spectra", "--peaks", *spectra])
    rows = (line.split("\t") for line in (bench.work / "last.log").read_text().splitlines())
    return {(cells[0], cells[1]): cells[-1] for cells in rows if len(cells) > 2}


def ascores(
    psms: list[Row], peaks: dict[tuple[str, str], str], error_th: float, with_loss: bool
) -> Iterator[Site]:
    """The sites of pyAscore's best isomer of each PSM."""
    numpy, pyascore = map(importlib.import_module, ("numpy", "pyascore"))
    scorer = pyascore.PyAscore(100.0, 10, "ASTY", float(PHOSPHATE), error_th)
    if with_loss:
        scorer.add_neutral_loss("ast", 97.976896)
    for row in psms:
        pairs = [peak.split(":") for peak in peaks[row["file"], row["spectrum_index"]].split(";")]
        mz, intensity = numpy.array(pairs, dtype=float).T.copy()
        residues = re.findall(r"([A-Z])(?:\[([+.\d]+)\])?", row["peptide"])
        others = {at: float(it[1]) for at, it in enumerate(residues, 1) if it[1] not in PHOSPHATE}
        places = numpy.array([0, *others], dtype=numpy.uint32)
        masses = numpy.array([TMT, *others.values()], dtype=numpy.float32)
        count, charge = row["peptide"].count(PHOSPHATE), 1 + (int(row["charge"]) > 2)
        scorer.score(mz, intensity, row["sequence"], count, charge, places, masses)
        best = re.findall(r"([A-Z])(?:\[(\d+)\])?", scorer.best_sequence)
        chosen = [(at, it[0]) for at, it in enumerate(best, 1) if it[0] in "ASTY" and it[1]]
        for (at, residue), score in zip(chosen, scorer.ascores, strict=True):
            yield Site(residue, at, float(score), f"{row['sequence']} {at}")


def alanine(bench: Bench) -> list[str]:
    spectra = bench.spectra(WORKLOADS["narrow"])
    psms = [it for it in accepted(bench, "alanine", spectra, "high-res") if sites(it, PHOSPHATE)]
    residues = "".join(row["sequence"] for row in psms)
    ratio = sum(map(residues.count, "STY")) / residues.count("A")
    ours = []
    for row in psms:
        likeliest = sorted(sites(row, PHOSPHATE), key=lambda site: -site.score)
        ours += likeliest[: row["peptide"].count(PHOSPHATE)]
    table = read_table(bench.work / "sites/sites.tsv")
    table = [it for it in table if it["modification_mass"] == PHOSPHATE[1:]]
    stated = [it["false_localisation_rate"] for it in table if float(it["probability"]) >= 0.75]

    rows, failures = [], []
    for level, some in (("In PSMs", ours), ("Distinct", distinct(ours))):
        _, real, rate = [it for it in decoy_rates(some, ratio) if it[0] >= 0.75][-1]
        rows.append([level, real, f"{rate:.1%}", f"{float(stated[-1]):.1%}" * (some is not ours)])
        failures += [f"alanine, {level}"] * (rate > MOST_DECOY_RATE)
    title = f"Phosphosites at 0.75 in {len(psms)} PSMs, with {ratio:.2f} S, T or Y for each A"
    print_table(title, ["Sites", "On S, T or Y", "Rate by alanine", "Rate in sites.tsv"], rows)

    # A tie claims no site, and the tools break ties in different ways.
    tools = {"trellis": [site for site in ours if site.score > 0.51]}
    if importlib.util.find_spec("pyascore"):
        peaks = read_peaks(bench, spectra)
        for error_th in (0.02, 0.05):
            for with_loss in (False, True):
                name = f"pyAscore, {error_th} Th" + ", with the loss" * with_loss
                found = ascores(psms, peaks, error_th, with_loss)
                tools[name] = [site for site in found if site.score > 0]

    def within(found: Sequence[Site], most: float) -> int:
        return max((it[1] for it in decoy_rates(found, ratio) if it[2] <= most), default=0)

    rates = (0.01, 0.02, 0.05)
    rows = [
        [name, *(f"{within(found, it)} ({within(distinct(found), it)})" for it in rates)]
        for name, found in tools.items()
    ]
    header = ["Tool", *(f"At {rate:.0%}" for rate in rates)]
    print_table("Sites in the same PSMs, and distinct ones, by the rate of alanine", header, rows)
    return failures


def main() -> None:
    checks = {"known": known_truth, "alanine": alanine}
    parser = Bench.parser(__doc__)
    parser.add_argument("--checks", nargs="+", choices=checks, default=list(checks))
    args = parser.parse_args()
    bench = Bench(args)
    if failures := [failure for name in args.checks for failure in checks[name](bench)]:
        raise SystemExit(f"too many sites are wrong: {'; '.join(failures)}")


if __name__ == "__main__":
    main()
