"""The spectrum readers against pyteomics, on files as converters and instruments write them."""

import csv
import gzip
import io
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from common import BINARY, DATA, PROTON
from pyteomics import mgf, ms2, mzml, mzxml

FILES = sorted((DATA / "formats").glob("*")) + sorted(
    path for path in (DATA / "spectra").glob("*") if path.stat().st_size < 1_400_000
)
REFUSED = {
    "agilent_no_ms2.mzXML": "no MS2",
    "sciex_no_spectra.mzML": "no MS2",
    "psi_tiny_1.1.mzML": "profile",
}

pytestmark = pytest.mark.skipif(not FILES, reason="set TRELLIS_DATA to the public data")


def record(source, level, mz=None, precursors=(), seconds=None, name=None):
    """What pyteomics found, with the peaks as trellis keeps them."""
    peaks = np.array([source.get("m/z array", []), source.get("intensity array", [])], "f4").T
    peaks = peaks[(peaks > 0).all(axis=1)]
    peaks = peaks[np.lexsort(peaks.T[::-1])]
    precursors = sorted({(int(charge), mz) for charge, mz in precursors if charge})
    return {
        "level": level,
        "mz": mz,
        "precursors": precursors,
        "seconds": seconds,
        "name": name,
        "peaks": peaks,
    }


def as_text(data):
    return io.StringIO(data.decode("utf-8-sig"), newline=None)


def read_mgf(data):
    for source in mgf.MGF(as_text(data)):
        params = source["params"]
        mz = params["pepmass"][0]
        precursors = [(charge, mz) for charge in params.get("charge") or []]
        # pyteomics leaves the time in Bruker's titles.
        minutes = re.fullmatch(r"Cmpd .*, ([\d.]+) min", params.get("title", ""))
        seconds = params.get("rtinseconds", minutes and float(minutes[1]) * 60)
        yield record(source, 2, mz, precursors, seconds, params.get("title"))


def read_ms2(data):
    # pyteomics allows H lines only at the top.
    for source in ms2.MS2(as_text(re.sub(rb"(?m)^H\s.*\n", b"", data))):
        params = source["params"]
        pairs = zip(params.get("charge", []), params.get("neutral mass", []), strict=True)
        precursors = [(charge, (mass - PROTON) / charge + PROTON) for charge, mass in pairs]
        seconds = float(params["RTime"]) * 60 if "RTime" in params else None
        name = f"scan={int(params['scan'][0])}"
        yield record(source, 2, params["precursor m/z"], precursors, seconds, name)


def read_mzml(data, cv):
    # pyteomics stops at this accession, which is not in the vocabulary.
    data = re.sub(rb'<cvParam [^>]*"MS:1000000"[^>]*/>', b"", data)
    for source in mzml.MzML(io.BytesIO(data), use_index=False, cv=cv):
        # Before version 1.0 a spectrum kept these in an element of their own.
        about = source.get("spectrumDescription", source)
        scan = about.get("scanList", about).get("scan", [{}])[0]
        time = scan.get("scan start time", scan.get("scan time"))
        seconds = time and time * (60 if time.unit_info == "minute" else 1)
        precursor = about.get("precursorList", {}).get("precursor", [{}])[0]
        ions = precursor.get("selectedIonList", {}).get("selectedIon", [])
        mzs = [ion.get("selected ion m/z", ion.get("m/z")) for ion in ions]
        precursors = [
            (charge, mz)
            for ion, mz in zip(ions, mzs, strict=True)
            for charge in np.ravel(ion.get("charge state") or ion.get("possible charge state", []))
        ]
        mz = mzs[0] if mzs else None
        yield record(source, source["ms level"], mz, precursors, seconds, source["id"])


def read_mzxml(data):
    for source in mzxml.MzXML(io.BytesIO(data), use_index=False):
        precursor = source.get("precursorMz", [{}])[0]
        mz = precursor.get("precursorMz")
        precursors = [(precursor.get("precursorCharge"), mz)]
        seconds, name = source["retentionTime"] * 60, f"scan={source['num']}"
        yield record(source, source["msLevel"], mz, precursors, seconds, name)


@pytest.fixture(scope="module")
def readers(vocabulary):
    return {
        ".mgf": read_mgf,
        ".ms2": read_ms2,
        ".mzML": lambda data: read_mzml(data, vocabulary),
        ".mzXML": read_mzxml,
    }


def status(expected):
    if expected["level"] != 2:
        return "ms1" if expected["level"] == 1 else "ms3_or_higher"
    if any(charge < 0 for charge, _ in expected["precursors"]):
        return "negative_charge"
    if expected["mz"] is None:
        return "no_precursor"
    return "ok" if len(expected["peaks"]) else "no_peaks"


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_records_agree_with_pyteomics(path, readers):
    command = [BINARY, "spectra", "--peaks", path]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    if path.name in REFUSED:
        assert result.returncode == 1
        assert path.name in result.stderr and REFUSED[path.name] in result.stderr
        return
    assert result.returncode == 0, result.stderr
    rows = list(csv.DictReader(io.StringIO(result.stdout), delimiter="\t"))

    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    suffix = Path(path.name.removesuffix(".gz")).suffix
    records = list(readers[suffix](data))
    assert [row["status"] for row in rows] == [status(expected) for expected in records]
    for row, expected in zip(rows, records, strict=True):
        if row["status"] != "ok":
            continue
        assert row["title" if suffix == ".mgf" else "native_id"] == (expected["name"] or "")
        assert float(row["precursor_mz"]) == expected["mz"]
        seconds = float(row["retention_seconds"]) if row["retention_seconds"] else None
        assert seconds == (expected["seconds"] and pytest.approx(expected["seconds"], rel=1e-12))
        precursors = [ion.split("/") for ion in row["precursors"].split(";") if ion]
        assert [(int(charge), float(mz)) for mz, charge in precursors] == [
            (charge, pytest.approx(mz, rel=1e-12)) for charge, mz in expected["precursors"]
        ]
        peaks = np.array([peak.split(":") for peak in row["peaks"].split(";")], "f4")
        np.testing.assert_array_equal(peaks, expected["peaks"])
