"""Where the tests find the command and the data, and how they run it."""

import csv
import json
import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / os.environ.get("TRELLIS_DATA", "../shared/data")
BINARY = Path(os.environ.get("TRELLIS_BIN", ROOT / "target/debug/trellis")).resolve()
FASTA = ROOT / "fixtures/simulated.fasta"
SPECTRA = ROOT / "fixtures/simulated.mgf"
PROTON = 1.00727646677
ALL_FORMATS = "--format=pin,pepxml,mzidentml,mztab,parquet"

# Text that is markup, a formula, a separator or illegal in one format or another.
ODD_ACCESSION = '=1+1</script><script>window.ran=1</script>"&<!--'
ODD_DESCRIPTION = '<img src=x onerror="window.ran=1"> {{data}} é\x01]]>'
ODD_TITLE = '@SUM(1)\t"a" & <b>\x02'
ODD_FILE = '=run <i> & "é" #1.mgf'

csv.field_size_limit(1 << 30)


def trellis(*arguments, cwd=None, status=0):
    command = [BINARY, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == status, done.stderr
    return done


def table(path):
    with open(path, newline="", encoding="utf-8") as text:
        return list(csv.DictReader(text, delimiter="\t"))


def summary(results):
    return json.loads((results / "summary.json").read_text())


def accepted(rows):
    targets = (row for row in rows if row["is_decoy"] == "false" and row["q_value"])
    return [row for row in targets if float(row["q_value"]) <= 0.01]


def records():
    """The text of each simulated spectrum."""
    return ["BEGIN IONS" + text for text in SPECTRA.read_text().split("BEGIN IONS")[1:]]


def edited(record, precursor=lambda mz, charge: mz, peaks=lambda peaks, mz, charge: peaks):
    """A record with another precursor m/z, or other peaks."""
    lines = record.splitlines()[1:-1]
    keys = dict(line.split("=", 1) for line in lines if "=" in line)
    mz, charge = float(keys["PEPMASS"]), int(keys["CHARGE"][0])
    keys["PEPMASS"] = precursor(mz, charge)
    listed = [tuple(map(float, line.split())) for line in lines if "=" not in line]
    lines = [f"{key}={value}" for key, value in keys.items()]
    lines += [f"{mz:.5f} {intensity}" for mz, intensity in peaks(listed, mz, charge)]
    return "\n".join(["BEGIN IONS", *lines, "END IONS\n"])
