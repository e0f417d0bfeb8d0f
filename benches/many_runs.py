"""Measures the memory and time of quantities, as the runs of an experiment grow in number.

The runs are simulated. Each has half of the real MS2 scans of TMT run 28, and MS1 scans with a
Gaussian peak for every precursor of that run. So they serve reporter ions and label-free
quantification alike, and each run lacks precursors that others can transfer. They are searched
once, and then quantified by a merge whose address space is capped at its memory limit.
"""

import base64
import json
import math
import random
import re
import shutil
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from harness import WORKLOADS, Bench, Command, Cost, print_table

# So many different runs are written, and the others are links to those.
KINDS = 10
RUN_SECONDS, CYCLE_SECONDS, SIGMA_SECONDS = 3000, 3, 5
ISOTOPE_STEP = 1.0033548
METHODS = ("tmt6", "label-free")
LIMIT_BYTES = 2_000_000_000

Peaks = list[tuple[float, float]]


@dataclass(frozen=True)
class Spectrum:
    seconds: float
    mz: float
    charge: int
    peaks: Peaks


def read_spectra(mgf: Path) -> list[Spectrum]:
    """Spreads them evenly over the run."""
    records, spectra = mgf.read_text().split("END IONS")[:-1], []
    for at, text in enumerate(records):
        mz, charge = (re.findall(rf"{key}=([\d.]+)", text)[0] for key in ("PEPMASS", "CHARGE"))
        peaks = [(float(a), float(b)) for a, b in re.findall(r"(?m)^(\d\S*) (\S+)", text)]
        spectra.append(
            Spectrum(30 + RUN_SECONDS * at / len(records), float(mz), int(charge), peaks)
        )
    return spectra


def survey(spectra: list[Spectrum], seconds: float, draw: random.Random) -> Peaks:
    peaks = []
    for it in (it for it in spectra if abs(it.seconds - seconds) < 4 * SIGMA_SECONDS):
        height = 1e6 * math.exp(-(((it.seconds - seconds) / SIGMA_SECONDS) ** 2) / 2)
        mean, error = it.mz * it.charge / 1800, 1 + draw.gauss(0, 1e-6)
        for isotope, share in enumerate((1, mean, mean * mean / 2)):
            mz = (it.mz + isotope * ISOTOPE_STEP / it.charge) * error
            peaks.append((mz, height * share * draw.uniform(0.9, 1.1)))
    return sorted(peaks)


def term(accession: int, value: object = "") -> str:
    return f'<cvParam accession="MS:{accession}" value="{value}"/>'


def element(number: int, seconds: float, peaks: Peaks, ion: Spectrum | None) -> str:
    text = term(1000511, 2 if ion else 1) + term(1000127) + term(1000016, seconds)
    if ion:
        selected = term(1000744, ion.mz) + term(1000041, ion.charge)
        text += f"<precursor><selectedIon>{selected}</selectedIon></precursor>"
    for column, content in enumerate((1000514, 1000515)):
        data = base64.b64encode(struct.pack(f"<{len(peaks)}f", *(it[column] for it in peaks)))
        terms = term(1000521) + term(content)
        text += f"<binaryDataArray>{terms}<binary>{data.decode()}</binary></binaryDataArray>"
    return f'<spectrum id="scan={number}" defaultArrayLength="{len(peaks)}">{text}</spectrum>\n'


def simulate(spectra: list[Spectrum], seed: int) -> Iterator[str]:
    draw = random.Random(seed)
    scans: list[tuple[float, Peaks, Spectrum | None]] = [
        (it.seconds, it.peaks, it) for it in spectra if draw.random() < 0.5
    ]
    cycles = range(15, RUN_SECONDS + 45, CYCLE_SECONDS)
    scans += [(seconds, survey(spectra, seconds, draw), None) for seconds in cycles]
    yield '<?xml version="1.0"?>\n<mzML><run>\n'
    for number, (seconds, peaks, ion) in enumerate(sorted(scans, key=lambda it: it[0]), 1):
        yield element(number, seconds * (1 + seed / 200), peaks, ion)
    yield "</run></mzML>\n"


def main() -> None:
    parser = Bench.parser(__doc__)
    parser.add_argument("--runs", type=int, nargs="+", default=[100, 1000])
    args = parser.parse_args()
    bench, workload, rows = Bench(args), WORKLOADS["unfitted"], []
    bench.need_index()
    folder, spectra = bench.work / "many", read_spectra(bench.spectra(workload)[0])
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    runs = [folder / f"run{at:04}.mzML" for at in range(max(args.runs))]
    for at, path in enumerate(runs):
        if at < KINDS:
            path.write_text("".join(simulate(spectra, at)))
        else:
            path.hardlink_to(runs[at % KINDS])
    flags: Command = [*workload.flags, "--precursors", "file", "--index-access", "read"]
    found, out = bench.work / "many-found", bench.work / "many-quantified"

    def add_row(count: int, step: str, results: Path, cost: Cost) -> None:
        summary = json.loads((results / "summary.json").read_text())
        own = summary["quantification"] or {}
        counts = [summary["spectra_searched"], own.get("reporter_scans") or own.get("peaks")]
        counts += [own.get("peptides"), len(own.get("samples", []))]
        cells = [f"{it:,}" if it else "" for it in counts]
        rows.append([count, step, *cells, f"{cost.cpu:.0f}", f"{cost.resident_mb:.0f}"])
        print(*rows[-1], flush=True)

    for count in args.runs:
        cost = bench.search(found.name, [*runs[:count], "--index", bench.index, *flags])
        add_row(count, "search", found, cost)
        for method in METHODS:
            capped: Command = ["prlimit", f"--as={LIMIT_BYTES}", bench.trellis, "merge", found]
            limits: Command = ["--memory-limit", f"{LIMIT_BYTES}B", "--threads", bench.threads]
            cost = bench.run([*capped, "--quantify", method, *limits, "--out", out])
            add_row(count, f"merge, {method}", out, cost)
            shutil.rmtree(out)
    shutil.rmtree(folder)
    header = ["Runs", "Step", "Spectra", "Scans or peaks", "Peptides", "Samples", "CPU s"]
    print_table("Many runs", [*header, "Resident MB"], rows)


if __name__ == "__main__":
    main()
