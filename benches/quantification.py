"""Quantities beside those of OpenMS, QuantWiz-IQ and Sage, and the time that they take.

Sage must be on PATH, except for the part `references`.
"""

import json
import math
import re
import statistics
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from derived_runs import Run
from harness import TMT, WORKLOADS, Bench, Command, Cost, in_turn, print_table, read_table
from known_ratios import HUMAN

TMT10 = ["126", "127N", "127C", "128N", "128C", "129N", "129C", "130N", "130C", "131"]
TMT11 = [*TMT10[:9], "131N", "131C"]
TMT6 = [str(mass) for mass in range(126, 132)]
# The impurities that OpenMS's reference was corrected for: -1, +1 and +2 of each channel.
LOT = "0,5,0 .2,4.6,0 .2,4.6,.3 .9,4.7,.2 .5,3.2,0 .7,3.3,0 1.3,2.5,0 1.2,2.8,2.7 1.5,2,0 1.5,1.9,0"
BSA = [f"spectra/lowres_bsa_orbitrap_xl_{run}.mzML.gz" for run in (1, 2, 3)]
BSA_FASTA = "fasta/18mix_plus_sorangium.fasta.gz"
LABEL_FREE = ["--quantify=label-free", "--quantify-fdr=0.05"]
Settings = dict[str, object]


def sage(bench: Bench, runs: Sequence[Path], fasta: Path, quant: Settings) -> Cost:
    """Searches into the directory `sage`."""
    label = {"K": TMT, "^": TMT} if "tmt" in quant else {}
    is_trap = "lowres" in runs[0].name
    settings = {
        "database": {
            "fasta": str(fasta),
            "enzyme": {"missed_cleavages": 2, "min_len": 7, "max_len": 50, "restrict": "P"},
            "static_mods": {"C": 57.021464, **label},
            "variable_mods": {"M": [15.994915]},
        },
        "precursor_tol": {"ppm": [-20, 20]},
        "fragment_tol": {"da": [-0.5, 0.5]} if is_trap else {"ppm": [-25, 25]},
        "isotope_errors": [0, 1],
        "deisotope": not is_trap and not label,
        # Sage takes reporters from the peaks that it keeps.
        "max_peaks": 10_000 if label else 150,
        "predict_rt": not label,
        "quant": quant,
    }
    (bench.work / "sage.json").write_text(json.dumps(settings))
    command = ["env", f"RAYON_NUM_THREADS={bench.threads}", "sage", "-o", f"{bench.work}/sage"]
    command.append("--disable-telemetry-i-dont-want-to-improve-sage")
    return bench.run([*command, bench.work / "sage.json", *runs])


def reporters(bench: Bench, runs: Command, *flags: str) -> list[dict[str, str]]:
    """Reporter ions do not depend on the proteins."""
    bench.search("ours", [*runs, "--fasta", bench.data / "fasta/crap.fasta.gz", *flags])
    return read_table(bench.work / "ours/reporters.tsv")


def agreement(name: str, pairs: Iterable[tuple[str, str]]) -> list[object]:
    """From our cell and theirs. Where we leave a cell empty, they write 0 or nearly."""
    values = [(float(ours or 0), float(theirs) * (float(theirs) > 1e-6)) for ours, theirs in pairs]
    both = [abs(ours / theirs - 1) for ours, theirs in values if ours and theirs]
    alone = [sum(bool(it[side]) and not it[1 - side] for it in values) for side in (0, 1)]
    return [name, len(both), sum(it < 1e-5 for it in both), f"{max(both):.1e}", *alone]


def print_agreement(title: str, rows: list[list[object]]) -> None:
    header = ["Reference", "Both", "Within 1e-5", "Largest difference", "Only ours", "Only theirs"]
    print_table(title, header, rows)


def references(bench: Bench) -> None:
    lot = bench.work / "lot.csv"
    lot.write_text(
        "\n".join(["tag,-1,+1,+2", *map(",".join, zip(TMT10, LOT.split(), strict=True))])
    )
    run = bench.data / "quant/tmt10_ms2.mzML.gz"
    ours = reporters(bench, [run], "--quantify=tmt10", f"--impurities={lot}")
    scans = ElementTree.parse(bench.data / "quant/tmt10_ms2_openms.consensusXML").iter(
        "consensusElement"
    )
    openms = [
        (row[channel], element.attrib["it"])
        for row, scan in zip(ours, scans, strict=True)
        for channel, element in zip(TMT10, scan.iter("element"), strict=True)
    ]
    ours = reporters(bench, [bench.data / "quant/itraq8.mgf"], "--quantify=itraq8")
    quantwiz = [
        (row[str(channel)], theirs[f"{channel}_Peak_Max"])
        for row, theirs in zip(
            ours, read_table(bench.data / "quant/itraq8_quantwiz.tsv"), strict=True
        )
        for channel in (*range(113, 120), 121)
    ]
    print_agreement(
        "Reporter ions", [agreement("OpenMS", openms), agreement("QuantWiz-IQ", quantwiz)]
    )
    openms_features(bench)


def openms_features(bench: Bench) -> None:
    """OpenMS also searched for modifications of the N-terminus.

    It kept PSMs with q-values of up to 0.041, and has none for peptides. So we compare twice: with
    the peptides at 5%, as `--quantify-fdr` admits them, and with the precursors of the PSMs at 5%.
    """
    runs = [bench.data / f"quant/label_free_qe_{run}.mzML.gz" for run in (1, 2, 3)]
    mods = ["Oxidation@M", "Gln->pyro-Glu@nterm:Q", "Ammonia-loss@nterm:C"]
    words: Command = [
        *runs,
        *("--fasta", bench.data / "quant/label_free_qe_peptides.fasta"),
        "--max-variable-mods=3",
        *(f"--variable-mod={it}" for it in mods),
        "--quantify=label-free",
    ]

    def key(peptide: str, charge: str, run: int) -> tuple[str, int, str, int]:
        """The sequence and how many modifications it has, since the two spell them differently."""
        letters, count = re.subn(r"\[.*?]|\(.*?\)", "", peptide)
        return letters.strip(".-").replace("I", "L"), count, charge, run

    theirs = {}
    tree = ElementTree.parse(bench.unpacked("quant/label_free_qe_openms.consensusXML.gz"))
    for feature in tree.iter("consensusElement"):
        peptide = next(feature.iter("PeptideHit")).attrib["sequence"]
        for it in (element.attrib for element in feature.iter("element")):
            theirs[key(peptide, it["charge"], int(it["map"]))] = float(it["it"])

    def quantified(fdr: float) -> list[dict[str, str]]:
        bench.search("ours", [*words, f"--quantify-fdr={fdr}"])
        return [it for it in read_table(bench.work / "ours/precursors.tsv") if it["intensity"]]

    def compare(name: str, peaks: list[dict[str, str]]) -> list[object]:
        ours = {key(it["peptide"], it["charge"], runs.index(Path(it["file"]))): it for it in peaks}
        both = sorted(set(ours) & set(theirs))
        uncut = [it for it in both if ours[it]["is_cut"] == "false"]
        row: list[object] = [name, len(theirs)]
        for some in (both, uncut):
            logs = [math.log(float(ours[it]["intensity"])) for it in some]
            correlation = statistics.correlation(logs, [math.log(theirs[it]) for it in some])
            row += [len(some), f"{correlation:.3f}"]
        return row

    rows = [compare("Peptides at 5%", quantified(0.05))]
    psms = [it for it in bench.rows("ours") if it["is_decoy"] == "false"]
    passing = {(it["peptide"], it["charge"]) for it in psms if float(it["q_value"] or 1) <= 0.05}
    q_values = {it["peptide"]: it["q_value"] for it in read_table(bench.work / "ours/peptides.tsv")}
    fdr = max(float(q_values[peptide]) for peptide, _ in passing)
    peaks = [it for it in quantified(fdr) if (it["peptide"], it["charge"]) in passing]
    rows.append(compare(f"PSMs at 5%, whose peptides reach {fdr:.1%}", peaks))
    header = ["Admitted", "OpenMS", "Ours too", "Correlation of logs", "Not cut", "Correlation"]
    print_table("OpenMS's features", header, rows)


def sage_reporters(bench: Bench) -> None:
    def compare(
        name: str, run: Path, channels: list[str], labels: object, level: int
    ) -> list[object]:
        ours = reporters(bench, [run], f"--quantify=tmt{len(channels)}")
        fasta = bench.unpacked("fasta/crap.fasta.gz")
        sage(bench, [run], fasta, {"tmt": labels, "tmt_settings": {"level": level}})
        # Sage names a scan by its native id or its title.
        ids = re.findall(r'(?m)(?:<spectrum id="|^TITLE=)([^"\n]*)', run.read_text())
        by_id = {ids[int(row["spectrum_index"])].strip(): row for row in ours}
        pairs = [
            (by_id.get(row["scannr"], {}).get(channel, ""), theirs)
            for row in read_table(bench.work / "sage/tmt.tsv")
            for channel, theirs in zip(channels, list(row.values())[3:], strict=True)
        ]
        return agreement(name, pairs)

    rows = [compare("MS3", bench.data / "formats/ms3_tmt11_mouse.mzML", TMT11, "Tmt11", 3)]
    # These runs have their m/z rounded to 0.01, which puts some reporters outside Sage's 20 ppm.
    rounded = {"User": [126.13, 127.13, 128.13, 129.14, 130.14, 131.14]}
    for run in bench.spectra(WORKLOADS["narrow"]):
        rows.append(compare(f"{run.stem}, Tmt6", run, TMT6, "Tmt6", 2))
        rows.append(compare(f"{run.stem}, rounded masses", run, TMT6, rounded, 2))
    print_agreement("Reporter ions beside Sage's", rows)


def bsa(bench: Bench) -> None:
    runs, fasta = [bench.unpacked(run) for run in BSA], bench.unpacked(BSA_FASTA)

    def complete(rows: list[dict[str, str]], columns: list[str]) -> dict[str, list[float]]:
        values = {
            re.sub(r"\[.*?]", "*", it["peptide"]): [float(it[c] or 0) for c in columns]
            for it in rows
        }
        return {peptide: row for peptide, row in values.items() if all(row)}

    def median_cv(rows: list[list[float]]) -> str:
        """After the same normalisation for both: each run's median ratio to the first."""
        levels = [statistics.median(row[at] / row[0] for row in rows) for at in range(3)]
        scaled = [[it / level for it, level in zip(row, levels, strict=True)] for row in rows]
        return (
            f"{statistics.median(statistics.stdev(it) / statistics.mean(it) for it in scaled):.0%}"
        )

    found = {}
    for name, flags in [("trellis", []), ("trellis, transfers at 5%", ["--transfer-fdr=0.05"])]:
        bench.search("ours", [*runs, "--fasta", fasta, *LABEL_FREE, "--no-normalise", *flags])
        found[name] = complete(
            read_table(bench.work / "ours/peptide_quantities.tsv"), [it.stem for it in runs]
        )
    sage(bench, runs, fasta, {"lfq": True, "lfq_settings": {"peptide_q_value": 0.05}})
    found["Sage"] = complete(read_table(bench.work / "sage/lfq.tsv"), [run.name for run in runs])
    shared = set.intersection(*map(set, found.values()))
    rows = [
        [
            name,
            len(it),
            median_cv(list(it.values())),
            median_cv([it[peptide] for peptide in shared]),
        ]
        for name, it in found.items()
    ]
    print_table(
        "BSA", ["Tool", "Peptides in all three", "Median CV", f"Of the {len(shared)} shared"], rows
    )


def matched_proteins(bench: Bench, runs: list[Path], fasta: Path) -> Path:
    """Sage indexes a proteome in every search, and the noise of that would hide what we time."""
    bench.search("ours", [*runs, "--fasta", fasta])
    groups = read_table(bench.work / "ours/proteins.tsv")
    names = {name for group in groups for name in group["proteins"].split(";")}
    entries = ("\n" + fasta.read_text()).split("\n>")[1:]
    path = bench.work / "matched.fasta"
    path.write_text("".join(f">{entry}\n" for entry in entries if entry.split()[0] in names))
    return path


def times(bench: Bench) -> None:
    rows = []

    def measure(name: str, jobs: dict[str, Callable[[], Cost]]) -> None:
        walls = [cost.wall for cost in in_turn(jobs, bench.repeats).values()]
        for tool, plain, quantified in zip(
            ("trellis", "Sage"), walls[::2], walls[1::2], strict=False
        ):
            added = f"{quantified - plain:+.3f} s ({quantified / plain - 1:+.0%})"
            rows.append([name, tool, f"{plain:.3f} s", added])

    def ours(words: Command, flags: list[str]) -> dict[str, Callable[[], Cost]]:
        search = partial(bench.search, "ours")
        return {"plain": partial(search, words), "quantified": partial(search, [*words, *flags])}

    bench.need_index()
    measure("narrow, TMT6", ours(bench.words(WORKLOADS["narrow"]), ["--quantify=tmt6"]))
    copies = [bench.work / f"tmt10_{copy}.mzML" for copy in range(40)]
    for copy in copies:
        copy.write_bytes(bench.unpacked("quant/tmt10_human_qe.mzML.gz").read_bytes())
    measure("TMT10, profile MS1", ours([*copies, "--index", bench.index], ["--quantify=tmt10"]))
    human = [f"spectra/highres_human_{run}.mzML.gz" for run in HUMAN]
    for name, names, all_proteins in [
        ("BSA", BSA, bench.unpacked(BSA_FASTA)),
        ("label-free", human, bench.fasta),
    ]:
        runs, index = [bench.unpacked(run) for run in names], bench.work / "matched.index"
        fasta = matched_proteins(bench, runs, all_proteins)
        bench.build(index, [fasta])
        jobs = ours([*runs, "--index", index], LABEL_FREE)
        for lfq in (False, True):
            quant: Settings = {"lfq": lfq, "lfq_settings": {"peptide_q_value": 0.05}}
            jobs[f"Sage {lfq}"] = partial(sage, bench, runs, fasta, quant)
        measure(name, jobs)
    print_table("Time", ["Runs", "Tool", "Search", "Quantification adds"], rows)


def memory(bench: Bench) -> None:
    """Of a few copies of one run, and of many."""
    run, rows = bench.unpacked(BSA[2]), []
    words: Command = ["--fasta", bench.data / "fasta/crap.fasta.gz", "--no-rescore"]
    for count in (4, 64):
        copies = [bench.work / f"copy_{copy}.mzML" for copy in range(count)]
        for copy in copies:
            copy.write_bytes(run.read_bytes())
        flags: list[Command] = [[], ["--quantify=label-free", "--quantify-fdr=0.2"]]
        costs = [bench.search("ours", [*copies, *words, *it]) for it in flags]
        ms1_mb = count * sum(len(scan.peaks) for scan in Run(run).surveys) * 8e-6
        rows.append([count, f"{ms1_mb:.0f}", *(f"{cost.resident_mb:.0f}" for cost in costs)])
    print_table("Memory in MB", ["Runs", "MS1 peaks", "Search", "With label-free"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (references, sage_reporters, bsa, times, memory)}
    parser = Bench.parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    args = parser.parse_args()
    for name in args.parts:
        parts[name](Bench(args))


if __name__ == "__main__":
    main()
