"""Searches whose results several tests read, and the browser that opens their reports."""

import gzip
import os
import re
import shutil
from pathlib import Path

import pytest
from common import (
    ALL_FORMATS,
    DATA,
    FASTA,
    ODD_ACCESSION,
    ODD_DESCRIPTION,
    ODD_FILE,
    ODD_TITLE,
    edited,
    records,
    trellis,
)
from playwright.sync_api import sync_playwright
from psims.controlled_vocabulary import ControlledVocabulary, controlled_vocabulary

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def pytest_sessionfinish(session):
    """With TRELLIS_NO_SKIPS, as in CI, a skipped test fails the run."""
    skipped = session.config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped")
    if skipped and os.environ.get("TRELLIS_NO_SKIPS"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def vocabulary():
    """The copy of PSI-MS that psims carries, so that nothing is downloaded."""
    path = Path(controlled_vocabulary.__file__).parent / "vendor/psi-ms.obo.gz"
    with gzip.open(path) as text:
        return ControlledVocabulary.from_obo(text)


@pytest.fixture(scope="session")
def index(tmp_path_factory):
    path = tmp_path_factory.mktemp("index") / "index"
    trellis("build-index", FASTA, "--out", path)
    return path


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Every format, from two files that share a name and their scan numbers.

    Names hold odd text, a third of the charges are unknown, and there are modifications of both
    termini and one that Unimod lacks.
    """
    lab = tmp_path_factory.mktemp("simulated")
    header = f"{ODD_ACCESSION} {ODD_DESCRIPTION}"
    (lab / "db.fasta").write_text(FASTA.read_text().replace("SIM001 Simulated protein 1", header))
    paths = [ODD_FILE, f"more/{ODD_FILE}"]
    (lab / "more").mkdir()
    for half, path in enumerate(paths):
        with open(lab / path, "w") as out:
            for scan, record in enumerate(records()[half::2], 1):
                dropped = ("TITLE", "SCANS", "CHARGE") if scan % 3 == 0 else ("TITLE", "SCANS")
                first, *rest = (it for it in record.splitlines() if not it.startswith(dropped))
                print(first, f"TITLE={ODD_TITLE}{scan}", f"SCANS={scan}", *rest, sep="\n", file=out)
    mods = ["Oxidation@M", "Acetyl@nterm", "Amidated@cterm", "W+3.217"]
    flags = [f"--variable-mod={mod}" for mod in mods]
    flags += ["--fasta=db.fasta", "--precursor-tolerance=1.5Da", "--top=2", ALL_FORMATS]
    trellis("search", *paths, *flags, "--out=results", cwd=lab)
    return lab / "results"


@pytest.fixture(scope="session")
def open_search(tmp_path_factory, index):
    """A quarter of the precursors are too heavy by a phosphate."""
    lab = tmp_path_factory.mktemp("open")
    spectra = records()
    spectra[::4] = [edited(it, lambda mz, charge: mz + 79.9663 / charge) for it in spectra[::4]]
    (lab / "run.mgf").write_text("".join(spectra))
    flags = ["--index", index, "--precursor-tolerance=-50..150Da", "--no-rescore"]
    done = trellis("search", lab / "run.mgf", *flags, "--out", lab / "results")
    (lab / "said.txt").write_text(done.stderr)
    return lab / "results"


@pytest.fixture(scope="session")
def real(tmp_path_factory):
    """Every format, from an Orbitrap mzML file and an ion trap MS2 file of yeast."""
    if not DATA.is_dir():
        pytest.skip("set TRELLIS_DATA to the public data")
    results = tmp_path_factory.mktemp("real") / "results"
    names = ["highres_yeast_velos_small.mzML.gz", "lowres_yeast_percolator_small.ms2.gz"]
    flags = ["--fasta", DATA / "fasta/yeast_sgd.fasta.gz", "--missed-cleavages=1", ALL_FORMATS]
    flags += ["--max-length=30", "--variable-mod=none", "--out", results]
    trellis("search", *(DATA / "spectra" / name for name in names), *flags)
    return results


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "these tests need chromium on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def visit(browser):
    """Opens a report. It must log no error, run no user's text, and ask for no other file."""
    page, trouble = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True), []
    page.on("pageerror", trouble.append)
    page.on("console", trouble.append)
    page.on("request", lambda it: it.is_navigation_request() or trouble.append(it.url))

    def visit(results):
        page.goto((results / "report.html").as_uri())
        return page

    yield visit
    assert trouble == [] and page.evaluate("window.ran") is None
    assert not re.search("NaN|undefined|Infinity", page.inner_html("main"))
    page.close()
