"""What a search says when it identifies almost nothing."""

import random

import pytest
from common import FASTA, edited, records, summary, trellis

TMT_REPORTERS = [126.1277, 127.1311, 128.1344, 129.1378, 130.1411, 131.1382]


def notes(lab, spectra, *flags):
    (lab / "run.mgf").write_text("".join(spectra))
    done = trellis("search", lab / "run.mgf", *flags, "--no-rescore", "--out", lab / "results")
    said = summary(lab / "results")["notes"]
    assert all(note in done.stderr for note in said)
    return " ".join(said)


def noise(extra=lambda mz, charge: []):
    """Spectra that match nothing, each with strong peaks at the m/z values of `extra`."""
    rng = random.Random(1)

    def peaks(listed, mz, charge):
        scattered = [(rng.uniform(150, 1500), intensity) for _, intensity in listed]
        return scattered + [(strong, 1e6) for strong in extra(mz, charge)]

    return [edited(record, peaks=peaks) for record in records()]


@pytest.mark.parametrize(
    ("extra", "hint"),
    [
        (lambda mz, charge: TMT_REPORTERS, "with --preset tmt"),
        (lambda mz, charge: [*TMT_REPORTERS, 132.1415, 133.1449, 134.1482], "--preset tmtpro"),
        (lambda mz, charge: [114.1112, 115.1083, 116.1116, 117.115], "iTRAQ4plex@K"),
        (lambda mz, charge: [mz - 97.9769 / charge], "--preset phospho"),
        (lambda mz, charge: [], "show no cause"),
    ],
)
def test_peaks_betray_what_the_index_lacks(tmp_path, index, extra, hint):
    assert f"{hint} " in notes(tmp_path, noise(extra), "--index", index).replace(":", " ") + " "


def test_a_label_that_the_spectra_lack(tmp_path):
    assert "no reporter ions" in notes(tmp_path, noise(), "--fasta", FASTA, "--preset=tmt")


@pytest.mark.parametrize(
    ("precursor", "hint"),
    [
        (lambda mz, charge: mz * (1 - 70e-6), "off by -70 ppm"),
        (lambda mz, charge: mz + 4.0 / charge, "off by +4.00 Da"),
    ],
)
def test_an_offset_of_the_precursors(tmp_path, precursor, hint):
    spectra = [edited(record, precursor) for record in records()]
    # Semi-specific peptides give most spectra a candidate, as a real proteome does.
    assert hint in notes(tmp_path, spectra, "--fasta", FASTA, "--specificity=semi")


def test_the_wrong_resolution(tmp_path, index):
    rng = random.Random(1)

    def blurred(peaks, mz, charge):
        return [(mz + rng.choice([-1, 1]) * rng.uniform(0.05, 0.3), height) for mz, height in peaks]

    spectra = [edited(record, peaks=blurred) for record in records()]
    said = notes(tmp_path, spectra, "--index", index, "--fragments=high-res")
    assert "seems to have low-res fragments" in said


def test_no_candidates(tmp_path, index):
    said = notes(tmp_path, records(), "--index", index, "--precursor-tolerance=9000..9001Da")
    assert "0 of 400 spectra have a candidate" in said


@pytest.mark.parametrize("size", [10, 60, 400])
def test_a_good_run_gets_no_alarm(tmp_path, index, size):
    said = notes(tmp_path, records()[:size], "--index", index)
    assert "almost nothing" not in said
    assert ("at least 100" in said) == (size < 100)
