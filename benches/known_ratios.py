"""Label-free ratios and transfers on runs that are simulated from real ones.

MaxLFQ is compared with the Python package `maxlfq`, if that is installed.
"""

import csv
import importlib
import importlib.util
import random
import statistics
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
COPIES = range(1, 6)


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
        for fraction, path in enumerate(real):
            other = HUMAN[0] if HUMAN[2] in path.name else HUMAN[2]
            run = background = Run(path)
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

    def change(self, psms: list[dict[str, str]], copy: int, file: Path) -> Change:
        """`psms` are those of one precursor."""
        psm, times = psms[0], [float(it["retention_seconds"]) for it in psms]
        is_erased = random.Random(f"{self.seed} {psm['sequence']} {copy}").random() < ERASED
        if is_erased:
            self.erased.add((str(file), psm["peptide"]))
        charge = int(psm["charge"])
        mz = float(psm["peptide_mass"]) / charge + 1.007276
        ratio = 0 if is_erased else self.ratio(psm["proteins"], copy)
        return Change(mz, charge, min(times), max(times), ratio)

    def cut(self) -> set[str]:
        """The protein groups with a peak that the end of a slice cuts, in any run."""
        peaks = read_table(self.out / "precursors.tsv")
        peptides = {it["peptide"] for it in peaks if it["is_cut"] == "true"}
        rows = read_table(self.out / "peptide_quantities.tsv")
        return {it["protein_group"] for it in rows if it["peptide"] in peptides}

    def ratios(self) -> list[list[object]]:
        """For each true ratio. Then measured over true for all, and for those without a cut."""
        errors: dict[float, list[float]] = {}
        whole, cut = [], self.cut()
        for row in read_table(self.out / "protein_quantities.tsv"):
            for copy in (copy for copy in COPIES if row["real"] and row[str(copy)]):
                true = self.ratio(row["proteins"], copy)
                error = float(row[str(copy)]) / float(row["real"]) / true
                errors.setdefault(true, []).append(error)
                whole += [error] * (row["proteins"] not in cut)
        groups = [(f"{true:g}", true, found) for true, found in sorted(errors.items())]
        groups += [
            ("all", 1, [it for found in errors.values() for it in found]),
            ("uncut", 1, whole),
        ]
        return [
            [self.name, name, len(found), f"{true * statistics.median(found):.3f}"]
            + [
                f"{statistics.mean(abs(it - 1) <= most for it in found):.0%}"
                for most in (0.05, 0.2)
            ]
            for name, true, found in groups
            if found
        ]

    def transfers(self) -> list[object]:
        rows = [it for it in read_table(self.out / "precursors.tsv") if "derived_" in it["file"]]
        sought = [it for it in rows if it["transferred"] == "true" or not it["intensity"]]
        absent = [it for it in sought if (it["file"], it["peptide"]) in self.erased]
        accepted, false = (
            sum(it["transferred"] == "true" for it in some) for some in (sought, absent)
        )
        share = f"{false / max(accepted, 1):.2%}"
        return [self.name, len(sought) - len(absent), len(absent), accepted, false, share]

    def maxlfq(self) -> list[object]:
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
        differences = [
            abs(float(row[sample]) / other - 1)
            for row in read_table(self.out / "protein_quantities.tsv")
            for sample in factors
            if (other := theirs.loc[row["proteins"], f"LFQ intensity {sample}"]) > 0
        ]
        return [
            self.name,
            len(differences),
            sum(it < 1e-5 for it in differences),
            f"{max(differences):.1e}",
        ]


def main() -> None:
    parser = Bench.parser(__doc__)
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--most-move", type=float, default=2, help="of a precursor, in scans")
    parser.add_argument("--noise", type=float, default=0.1, help="of each peak's height")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    args = parser.parse_args()
    ratios, transfers, profiles = [], [], []
    for name in args.sets:
        experiment = Experiment(Bench(args), name, args.seed, Scatter(args.most_move, args.noise))
        ratios += experiment.ratios()
        transfers.append(experiment.transfers())
        if importlib.util.find_spec("maxlfq") and experiment.ratios():
            profiles.append(experiment.maxlfq())
    print_table(
        "Protein ratios", ["Runs", "True", "Ratios", "Median", "Within 5%", "Within 20%"], ratios
    )
    print_table(
        "Transfers at 1%", ["Runs", "Present", "Erased", "Accepted", "False", "Share"], transfers
    )
    print_table("MaxLFQ", ["Runs", "Quantities", "Within 1e-5", "Largest difference"], profiles)


if __name__ == "__main__":
    main()
