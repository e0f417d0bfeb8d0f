"""Label-free ratios and transfers on runs that are simulated from real ones.

MaxLFQ is compared with the Python package `maxlfq`, if that is installed.
"""

import csv
import importlib
import importlib.util
import math
import random
import statistics
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from derived_runs import Change, Run, Scatter
from harness import Bench, print_table, read_table

HUMAN = ("hek293_velos_2", "hek293_velos_3", "a549_velos", "low_input_j3")
BSA = (["spectra/lowres_bsa_orbitrap_xl_2"], "fasta/18mix_plus_sorangium.fasta.gz", 0.1)
# The runs, which stand as fractions, their proteins and the FDR that admits a peptide.
SETS = {
    "human": (
        [f"spectra/highres_human_{it}" for it in HUMAN],
        "fasta/human_swissprot.fasta.gz",
        0.01,
    ),
    "BSA": BSA,
    "BSA, human background": BSA,
    "Q Exactive": (["quant/label_free_qe_1"], "quant/label_free_qe_peptides.fasta", 0.05),
}
RATIOS = (0.25, 0.5, 1, 1, 1, 1, 1, 1, 2, 4)
ERASED = 0.3
PROTON = 1.007276
COPIES = range(1, 6)


@dataclass(frozen=True)
class Ratio:
    """Of a protein, between a derived sample and the real one."""

    true: float
    # Measured over true.
    error: float
    # Its chance to be within 5% if the added noise were the only error.
    best_chance: float
    # Whether a peak of the protein is cut, and whether one overlaps.
    is_cut: bool
    overlaps: bool


@dataclass
class Tally:
    """What the seeds of one set add up to."""

    ratios: list[Ratio] = field(default_factory=list)
    # For each precursor that a run did not identify: whether it was erased, and was transferred.
    sought: list[tuple[bool, bool]] = field(default_factory=list)
    # Relative, from the other MaxLFQ.
    differences: list[float] = field(default_factory=list)
    # The share of ratios within 5%, for each seed.
    shares: list[float] = field(default_factory=list)

    def add(self, experiment: "Experiment") -> None:
        ratios = experiment.ratios()
        self.ratios += ratios
        self.sought += experiment.sought()
        if ratios:
            self.shares.append(within([it.error for it in ratios], 0.05))
            if importlib.util.find_spec("maxlfq"):
                self.differences += experiment.maxlfq()

    def ratio_rows(self) -> list[list[object]]:
        """For each true ratio. Then measured over true for all, and for those without a flaw."""
        groups = [
            (f"{true:g}", true, [it for it in self.ratios if it.true == true])
            for true in sorted(set(RATIOS))
        ]
        groups += [
            ("all", 1, self.ratios),
            ("uncut", 1, [it for it in self.ratios if not it.is_cut]),
            ("no overlap", 1, [it for it in self.ratios if not it.overlaps]),
            ("neither", 1, [it for it in self.ratios if not it.is_cut and not it.overlaps]),
        ]
        seeds = ", ".join(f"{share:.0%}" for share in self.shares)
        return [
            [name, len(found), f"{true * statistics.median(it.error for it in found):.3f}"]
            + [f"{within([it.error for it in found], most):.0%}" for most in (0.05, 0.2)]
            + [f"{statistics.mean(it.best_chance for it in found):.0%}"]
            + [seeds if name == "all" else ""]
            for name, true, found in groups
            if found
        ]

    def transfer_row(self) -> list[object]:
        present = [is_transferred for is_erased, is_transferred in self.sought if not is_erased]
        erased = [is_transferred for is_erased, is_transferred in self.sought if is_erased]
        true, false = sum(present), sum(erased)
        return [
            len(present),
            f"{true / max(len(present), 1):.0%}",
            len(erased),
            true + false,
            f"{false} ({false / max(true + false, 1):.1%})",
        ]


def within(errors: list[float], most: float) -> float:
    return statistics.mean(abs(error - 1) <= most for error in errors)


class Experiment:
    """The real runs as one sample, and five samples derived from them."""

    def __init__(self, bench: Bench, name: str, seed: int, scatter: Scatter) -> None:
        names, fasta, fdr = SETS[name]
        self.name, self.seed, self.out = name, seed, bench.work / "derived"
        index = bench.work / f"{Path(fasta).name}.index"
        if not index.exists():
            bench.build(index, [bench.data / fasta])
        real = [bench.unpacked(f"{run}.mzML.gz") for run in names]
        bench.search("real", [*real, "--index", index])
        psms = [it for it in bench.rows("real") if it["is_decoy"] == "false"]
        psms = [it for it in psms if float(it["q_value"] or 1) <= 0.1]
        design = [f"{path},real,{fraction}" for fraction, path in enumerate(real)]
        self.erased: set[tuple[str, str]] = set()
        self.overlapping: set[str] = set()
        # The proteins that each changed peptide had in the search of the real runs.
        self.scaled_as: dict[str, str] = {}
        self.runs, self.noise = {path: Run(path) for path in real}, scatter.noise
        for fraction, path in enumerate(real):
            other = HUMAN[0] if HUMAN[2] in path.name else HUMAN[2]
            run = background = self.runs[path]
            # Only the BSA run is long enough to be its own background.
            if self.name != "BSA":
                background = Run(bench.unpacked(f"spectra/highres_human_{other}.mzML.gz"))
            own: dict[tuple[str, str], list[dict[str, str]]] = {}
            for psm in (it for it in psms if it["file"] == str(path)):
                own.setdefault((psm["peptide"], psm["charge"]), []).append(psm)
            for copy in COPIES:
                derived = bench.work / f"derived_{copy}_{path.name}"
                changes = [self.change(same, copy, derived) for same in own.values()]
                run.derive(changes, background, f"{seed} {copy} {fraction}", scatter, derived)
                design.append(f"{derived},{copy},{fraction}")
            for (peptide, _), change in zip(own, changes, strict=True):
                if any(change.overlaps(it) for it in changes if it is not change):
                    self.overlapping.add(peptide)
        (bench.work / "design.csv").write_text("\n".join(["file,sample,fraction", *design]))
        flags = [
            "--quantify=label-free",
            f"--quantify-fdr={fdr}",
            f"--design={bench.work}/design.csv",
        ]
        bench.search("derived", [*(row.split(",")[0] for row in design), "--index", index, *flags])

    def ratio(self, proteins: str, copy: int) -> float:
        """The BSA digest is nearly one protein, whose change normalisation would undo."""
        rng = random.Random(f"{self.seed} {proteins.split(';')[0]} {copy}")
        return 1 if "BSA" in self.name else rng.choice(RATIOS)

    def applied(self, peptide: str, copy: int) -> float:
        """A peptide that only the search of all samples identifies was not scaled."""
        return self.ratio(self.scaled_as[peptide], copy) if peptide in self.scaled_as else 1

    def change(self, psms: list[dict[str, str]], copy: int, file: Path) -> Change:
        """`psms` are those of one precursor."""
        psm, times = psms[0], [float(it["retention_seconds"]) for it in psms]
        is_erased = random.Random(f"{self.seed} {psm['sequence']} {copy}").random() < ERASED
        if is_erased:
            self.erased.add((str(file), psm["peptide"]))
        self.scaled_as[psm["peptide"]] = psm["proteins"]
        charge = int(psm["charge"])
        mz = float(psm["peptide_mass"]) / charge + PROTON
        ratio = 0 if is_erased else self.ratio(psm["proteins"], copy)
        return Change(mz, charge, min(times), max(times), ratio)

    def groups(self, peptides: set[str]) -> set[str]:
        rows = read_table(self.out / "peptide_quantities.tsv")
        return {it["protein_group"] for it in rows if it["peptide"] in peptides}

    def ratios(self) -> list[Ratio]:
        peaks = read_table(self.out / "precursors.tsv")
        cut = self.groups({it["peptide"] for it in peaks if it["is_cut"] == "true"})
        found, overlapping, noise = [], self.groups(self.overlapping), self.noise_spreads(peaks)
        rng, peptides = random.Random(self.seed), defaultdict(list)
        for row in read_table(self.out / "peptide_quantities.tsv"):
            peptides[row["protein_group"]].append(row["peptide"])
        for row in read_table(self.out / "protein_quantities.tsv"):
            for copy in (copy for copy in COPIES if row["real"] and row[str(copy)]):
                group = row["proteins"]
                true = statistics.mode(self.applied(it, copy) for it in peptides[group])
                error = float(row[str(copy)]) / float(row["real"]) / true
                spreads = noise.get((group, copy), [0])
                draws = [statistics.median(rng.gauss(1, it) for it in spreads) for _ in range(100)]
                chance = within(draws, 0.05)
                found.append(Ratio(true, error, chance, group in cut, group in overlapping))
        return found

    def noise_spreads(self, peaks: list[dict[str, str]]) -> dict[tuple[str, int], list[float]]:
        """By group and copy, the relative standard deviation that noise gives each area.

        That is the error of a sum with perfect bounds and normalisation, which loses no peak.
        """
        masses = {it["peptide"]: it["peptide_mass"] for it in read_table(self.out / "psms.tsv")}
        rows = read_table(self.out / "peptide_quantities.tsv")
        groups = {it["peptide"]: it["protein_group"] for it in rows}
        parts: dict[tuple[str, int], list[float]] = {}
        present = set()
        for it in (it for it in peaks if it["intensity"]):
            peptide, charge, path = it["peptide"], int(it["charge"]), Path(it["file"])
            if path.name.startswith("derived_"):
                present.add((peptide, charge, int(path.name.split("_")[1])))
            else:
                mz, apex = float(masses[peptide]) / charge + PROTON, float(it["retention_seconds"])
                areas = self.runs[path].areas(Change(mz, charge, apex, apex, 1))
                parts.setdefault((peptide, charge), []).extend(areas)
        spreads = defaultdict(list)
        for peptide, charge, copy in sorted(present):
            if areas := parts.get((peptide, charge), []):
                spreads[groups[peptide], copy].append(self.noise * math.hypot(*areas) / sum(areas))
        return spreads

    def sought(self) -> list[tuple[bool, bool]]:
        return [
            ((it["file"], it["peptide"]) in self.erased, it["transferred"] == "true")
            for it in read_table(self.out / "precursors.tsv")
            if "derived_" in it["file"] and (it["transferred"] == "true" or not it["intensity"])
        ]

    def maxlfq(self) -> list[float]:
        """From the same precursors, brought to our normalisation."""
        pandas, maxlfq = map(importlib.import_module, ("pandas", "maxlfq"))
        summary = pandas.read_json(self.out / "summary.json", typ="series")["quantification"]
        factors = {it["name"]: it["normalisation_factor"] for it in summary["samples"]}
        matrix: dict[tuple[str, str], dict[str, float]] = {}
        for row in csv.DictReader((self.out / "msstats.csv").read_text().splitlines()):
            key = (row["ProteinName"], row["PeptideSequence"] + row["PrecursorCharge"])
            intensity = float(row["Intensity"] or "nan") * factors[row["Run"]]
            matrix.setdefault(key, {})[row["Run"]] = intensity
        theirs = maxlfq.reconstruct_profiles(pandas.DataFrame.from_dict(matrix, orient="index"))
        return [
            abs(float(row[sample]) / other - 1)
            for row in read_table(self.out / "protein_quantities.tsv")
            for sample in factors
            if (other := theirs.loc[row["proteins"], f"LFQ intensity {sample}"]) > 0
        ]


def main() -> None:
    parser = Bench.parser(__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1, 6), help="are pooled")
    parser.add_argument("--most-move", type=float, default=2, help="of a precursor, in scans")
    parser.add_argument("--noise", type=float, default=0.1, help="of each peak's height")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    args = parser.parse_args()
    ratios, transfers, profiles = [], [], []
    for name in args.sets:
        tally = Tally()
        for seed in args.seeds:
            tally.add(Experiment(Bench(args), name, seed, Scatter(args.most_move, args.noise)))
        ratios += [[name, *row] for row in tally.ratio_rows()]
        transfers.append([name, *tally.transfer_row()])
        if found := tally.differences:
            profiles.append([name, len(found), sum(it < 1e-5 for it in found), f"{max(found):.1e}"])
    shares = ["Within 5%", "Within 20%", "Within 5% by noise alone", "Within 5% by seed"]
    print_table("Protein ratios", ["Runs", "True", "Ratios", "Median", *shares], ratios)
    print_table(
        "Transfers at 1%",
        ["Runs", "Present", "Of those transferred", "Erased", "Accepted", "False"],
        transfers,
    )
    print_table("MaxLFQ", ["Runs", "Quantities", "Within 1e-5", "Largest difference"], profiles)


if __name__ == "__main__":
    main()
