"""Sage, Comet and Tide, from PATH, with the settings of a workload."""

import json
import re
import shutil
import subprocess
from abc import ABC, abstractmethod
from pathlib import Path

from harness import TMT, Bench, Cost, Workload, accepted, read_table


class Peer(ABC):
    name: str
    programs: tuple[str, ...]

    def __init__(self, bench: Bench, program: str) -> None:
        self.bench = bench
        self.program = program
        self.out = bench.work / self.name.lower().replace(" ", "-")
        self.out.mkdir(exist_ok=True)

    def serves(self, workload: Workload) -> bool:
        """Only Sage is made for an open search, on which the others would take hours."""
        return workload.name != "open"

    @abstractmethod
    def search(self, workload: Workload) -> Cost: ...

    @abstractmethod
    def psms(self, workload: Workload) -> int:
        """The PSMs of the last search at 1% FDR, by the peer's best own score."""

    def pins(self, workload: Workload) -> list[Path]:
        """What the last search wrote for a rescorer."""
        return []

    def psms_by_mokapot(self, workload: Workload) -> int | None:
        """The PSMs of the last search at 1% FDR after mokapot, if that is on PATH."""
        pins, out = self.pins(workload), self.out / "mokapot"
        if not (pins and shutil.which("mokapot")):
            return None
        out.mkdir(exist_ok=True)
        self.bench.run(["mokapot", "--aggregate", "--dest_dir", out, *pins])
        rows = read_table(out / "mokapot.psms.txt")
        return sum(float(row["mokapot q-value"]) <= 0.01 for row in rows)


class Sage(Peer):
    name = "Sage"
    programs = ("sage",)

    def serves(self, workload: Workload) -> bool:
        return True

    def search(self, workload: Workload) -> Cost:
        low, high = workload.window
        enzyme = {"missed_cleavages": 2, "min_len": 7, "max_len": 50}
        settings = {
            "database": {
                "fasta": str(self.bench.fasta),
                "enzyme": {**enzyme, "cleave_at": "KR", "restrict": "P"},
                "peptide_min_mass": 600,
                "peptide_max_mass": 5000,
                "static_mods": {"C": 57.021464, "K": TMT, "^": TMT},
                "variable_mods": {"M": [15.994915]},
                "max_variable_mods": 2,
                "generate_decoys": True,
            },
            # Sage's window is peptide minus observed mass.
            "precursor_tol": {workload.unit.lower(): [-high, -low]},
            "fragment_tol": {"ppm": [-25, 25]} if workload.high_res else {"da": [-0.5, 0.5]},
            "isotope_errors": [0, int(workload.unit == "ppm")],
            "deisotope": workload.high_res,
            "max_fragment_charge": 2,
            "report_psms": 1,
            # These runs have no retention times, and predicting them makes its rescoring fail.
            "predict_rt": False,
        }
        (self.out / "settings.json").write_text(json.dumps(settings))
        return self.bench.run(
            ["env", f"RAYON_NUM_THREADS={self.bench.threads}", self.program]
            + [
                "--disable-telemetry-i-dont-want-to-improve-sage",
                "--write-pin",
                "-o",
                str(self.out),
            ]
            + [str(path) for path in [self.out / "settings.json", *self.bench.spectra(workload)]]
        )

    def psms(self, workload: Workload) -> int:
        return accepted(
            (r["filename"] + r["scannr"], float(r["sage_discriminant_score"]), r["label"] == "-1")
            for r in read_table(self.out / "results.sage.tsv")
        )

    def pins(self, workload: Workload) -> list[Path]:
        return [self.out / "results.sage.pin"]


class Comet(Peer):
    name = "Comet"
    programs = ("comet-ms", "comet", "comet.exe")

    def search(self, workload: Workload) -> Cost:
        params = self.params(workload, self.bench.fasta, makes_decoys=True)
        return self.bench.run([self.program, params, *self.bench.spectra(workload)])

    def params(self, workload: Workload, database: Path, makes_decoys: bool) -> str:
        """Writes the settings, and gives the flag that names them."""
        subprocess.run([self.program, "-p"], cwd=self.out, check=True, capture_output=True)
        is_ppm = workload.unit == "ppm"
        settings = {
            "database_name": database,
            "decoy_search": int(makes_decoys),
            "num_threads": self.bench.threads,
            "peptide_mass_tolerance": workload.window[1],
            "peptide_mass_tolerance_upper": workload.window[1],
            "peptide_mass_tolerance_lower": workload.window[0],
            "peptide_mass_units": 2 if is_ppm else 0,
            "precursor_tolerance_type": 0,
            "isotope_error": int(is_ppm),
            "variable_mod01": "15.994915 M 0 2 -1 0 0 0.0",
            "max_variable_mods_in_peptide": 2,
            "fragment_bin_tol": 0.02 if workload.high_res else 1.0005079,
            # At high resolution Comet's own example settings have no offset, and flanking peaks.
            "fragment_bin_offset": 0.0 if workload.high_res else 0.4,
            "theoretical_fragment_ions": int(not workload.high_res),
            "use_NL_ions": 1,
            "max_fragment_charge": 2,
            "peptide_length_range": "7 50",
            "digest_mass_range": "601.0 5001.0",
            "add_Nterm_peptide": TMT,
            "add_K_lysine": TMT,
            "output_txtfile": 1,
            "output_pepxmlfile": 0,
            "output_percolatorfile": 1,
            "print_ascorepro_score": 0,
            "num_output_lines": 1,
        }
        text = (self.out / "comet.params.new").read_text()
        for key, value in settings.items():
            text = re.sub(rf"(?m)^{key} =.*$", f"{key} = {value}", text)
        params = self.out / "comet.params"
        params.write_text(text)
        return f"-P{params}"

    def psms(self, workload: Workload) -> int:
        return accepted(
            (
                f"{path} {row['scan']}",
                -float(row["e-value"]),
                all(name.startswith("DECOY_") for name in row["protein"].split(",")),
            )
            for path in self.bench.spectra(workload)
            for row in read_table(path.with_suffix(".txt"), skip_lines=1)
        )

    def pins(self, workload: Workload) -> list[Path]:
        return [path.with_suffix(".pin") for path in self.bench.spectra(workload)]


class CometIndex(Comet):
    """With the fragment index of Comet 2024 and later. Its file is built once and left out of its
    time, like ours. It takes no generated decoys, so the FASTA gets reversed proteins."""

    name = "Comet index"

    def search(self, workload: Workload) -> Cost:
        fasta, index = self.out / "with_decoys.fasta", self.out / "with_decoys.fasta.idx"
        if not index.exists():
            targets = self.bench.fasta.read_text()
            entries = (entry.partition("\n") for entry in targets.removeprefix(">").split("\n>"))
            decoys = (
                f">DECOY_{name}\n{''.join(rest.split())[::-1]}\n" for name, _, rest in entries
            )
            fasta.write_text(targets + "".join(decoys))
            self.bench.run([self.program, self.params(workload, fasta, makes_decoys=False), "-i"])
        params = self.params(workload, index, makes_decoys=False)
        return self.bench.run([self.program, params, *self.bench.spectra(workload)])


class Tide(Peer):
    """Its index is built once and left out of its time, like ours."""

    name = "Tide"
    programs = ("crux",)

    def crux(self, command: str, flags: str, *paths: object) -> Cost:
        common = ["--no-analytics", "T", "--overwrite", "T", "--output-dir", str(self.out)]
        return self.bench.run([self.program, command, *common, *flags.split(), *map(str, paths)])

    def search(self, workload: Workload) -> Cost:
        index = self.out / "index"
        if not index.exists():
            space = (
                "--missed-cleavages 2 --min-length 7 --max-length 50 --min-mass 600 "
                f"--max-mass 5000 --mods-spec C+57.021464,K+{TMT},2M+15.994915 "
                f"--nterm-peptide-mods-spec X+{TMT}"
            )
            self.crux("tide-index", space, self.bench.fasta, index)
        unit = "ppm --isotope-error 1" if workload.unit == "ppm" else "mass"
        flags = (
            f"--precursor-window {workload.window[1]} --precursor-window-type {unit} "
            f"--mz-bin-width {0.02 if workload.high_res else 1.0005079} --concat T "
            f"--top-match 1 --num-threads {self.bench.threads}"
        )
        return self.crux("tide-search", flags, *self.bench.spectra(workload), index)

    def psms(self, workload: Workload) -> int:
        return accepted(
            (f"{r['file']} {r['scan']}", float(r["tailor score"]), r["target/decoy"] == "decoy")
            for r in read_table(self.out / "tide-search.txt")
        )


PEERS = (Sage, Comet, CometIndex, Tide)


def on_path(bench: Bench, names: list[str]) -> list[Peer]:
    peers: list[Peer] = []
    for kind in (kind for kind in PEERS if kind.name in names):
        program = next(filter(None, map(shutil.which, kind.programs)), None)
        if program is None:
            print(f"{kind.name} is not on PATH as {' or '.join(kind.programs)}")
        else:
            peers.append(kind(bench, program))
    return peers
