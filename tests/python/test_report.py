"""The report in headless Chromium, and the images of `trellis explain`."""

import re
import subprocess

import pytest
from common import (
    BINARY,
    FASTA,
    ODD_ACCESSION,
    ODD_DESCRIPTION,
    ODD_FILE,
    SPECTRA,
    accepted,
    edited,
    records,
    summary,
    table,
    trellis,
)
from lxml import etree

ROWS = "#table tbody tr:not([hidden])"


@pytest.fixture(scope="module")
def large(tmp_path_factory, index):
    """More spectra than a search keeps the peaks of."""
    lab = tmp_path_factory.mktemp("large")
    with open(lab / "run.mgf", "w") as out:
        for scan, record in enumerate(records() * 10, 1):
            distinct = edited(record, peaks=lambda peaks, *_, scan=scan: [*peaks, (101, scan)])
            out.write(re.sub(r"SCANS=\d+", f"SCANS={scan}", distinct))
    trellis("search", "run.mgf", "--index", index, "--no-rescore", "--out=results", cwd=lab)
    return lab / "results"


def column(page, name):
    names = page.locator("#table th").all_text_contents()
    return page.locator(f"{ROWS} td:nth-child({names.index(name) + 1})").all_text_contents()


def alignment(row):
    """The numbers of matched peaks, inserted peaks and deleted ions."""
    return [int(row[f"drip_{name}"]) for name in ("scored_peaks", "insertions", "deletions")]


def with_those_beyond(counts, legend):
    """Adds to the deleted ions that are drawn those that the legend places beyond the axis."""
    return [*counts[:2], counts[2] + sum(map(int, re.findall(r"(\d+) beyond the axis", legend)))]


def ion_names(row):
    return [it.split("@")[0].replace("^2", "²⁺") for it in row["drip_alignment"].split(",") if it]


@pytest.mark.parametrize("search", ["simulated", "real"])
def test_the_report_shows_the_counts_and_draws_the_alignments(visit, search, request):
    results = request.getfixturevalue(search)
    page, totals = visit(results), summary(results)
    keys = [f"{level}_at_1_percent_fdr" for level in ("psms", "peptides", "protein_groups")]
    figures = [f"{totals[key]:,}" for key in ["spectra_searched", *keys]]
    assert page.locator("#headline .figure").all_text_contents() == figures
    assert page.evaluate("data.charts.curves[0][20]") == totals["psms_at_1_percent_fdr"]
    classes = [f"{it['psms_at_1_percent_fdr']:,}" for it in totals["fdr_classes"]]
    assert page.locator("#classes td:nth-child(3)").all_inner_texts() == classes
    for chart in (
        "identifications",
        "scores",
        "charges",
        "precursor-errors",
        "fragment-errors-ppm",
    ):
        assert page.locator(f"#{chart} svg").is_visible()
    assert page.locator("#fragment-errors-Th").count() == (search == "real")
    assert ("ms1" in page.inner_text("#files")) == (search == "real")
    assert page.locator("#shifts").is_hidden()

    winners = [row for row in table(results / "psms.tsv") if row["q_value"]]
    decoys = sum(row["is_decoy"] == "true" for row in winners)
    assert f"{len(winners) - decoys} targets\n{decoys} decoys" in page.inner_text("#scores")
    winners = {(row["file"].removeprefix("'"), row["spectrum_index"]): row for row in winners}
    assert page.locator(ROWS).count() == len(winners)
    for row in page.locator(ROWS).all()[::40]:
        row.click()
        place, file = re.search(r"index (\d+)\) of (.*)", page.inner_text("#viewer")).groups()
        psm, marks = winners[file, place], (".peak.matched", ".peak.inserted", ".ion.deleted")
        counts = [page.locator(f"#viewer {mark}").count() for mark in marks]
        assert with_those_beyond(counts, page.inner_text("#viewer")) == alignment(psm)
        hints = page.locator("#viewer .peak.matched title").all_text_contents()
        assert [hint.split()[0] for hint in hints] == ion_names(psm)


def test_the_table_sorts_filters_and_follows_the_keyboard(visit, simulated):
    page = visit(simulated)
    for descending in (False, True):
        page.get_by_role("button", name="Scan").click()
        scans = [int(scan) for scan in column(page, "Scan")]
        assert scans == sorted(scans, reverse=descending) and len(set(scans)) > 100

    psms = accepted(table(simulated / "psms.tsv"))
    page.get_by_label("Show").select_option("accepted")
    assert page.locator(ROWS).count() == len(psms)
    page.get_by_label("Filter").fill("sim007")
    wanted = [row["proteins"] for row in psms if "SIM007" in row["proteins"]]
    assert sorted(column(page, "Proteins")) == sorted(wanted) and len(wanted) > 1

    page.locator(f"{ROWS} button").first.focus()
    page.keyboard.press("ArrowDown")
    assert f"Scan {column(page, 'Scan')[1]} " in page.inner_text("#viewer")


def test_a_drag_zooms_the_spectrum(visit, simulated):
    page = visit(simulated)
    picture, peaks = page.locator("#viewer svg"), page.locator("#viewer .peak")
    whole = peaks.count()
    ends = {"source_position": {"x": 150, "y": 150}, "target_position": {"x": 300, "y": 150}}
    picture.drag_to(picture, **ends)
    assert 0 < peaks.count() < whole
    page.get_by_role("button", name="Show all").click()
    assert peaks.count() == whole


def test_the_axis_fits_the_peaks_of_a_narrow_scan(visit, index, tmp_path):
    def narrow(peaks, *_):
        return [peak for peak in peaks if 300 < peak[0] < 800]

    (tmp_path / "run.mgf").write_text(edited(records()[0], peaks=narrow))
    flags = ["--index", index, "--precursor-tolerance=9Da", "--out=results"]
    trellis("search", "run.mgf", *flags, cwd=tmp_path)
    (psm,) = table(tmp_path / "results/psms.tsv")
    explained = trellis("explain", tmp_path / "results", "--scan", psm["scan"]).stdout
    for svg in (visit(tmp_path / "results").inner_html("#viewer"), explained):
        lines = list(etree.HTML(svg).iter("line"))
        peaks = [float(it.get("x1")) for it in lines if it.get("class").startswith("peak")]
        grid = next(it for it in lines if it.get("class") == "grid")
        assert max(peaks) - min(peaks) > 0.85 * (float(grid.get("x2")) - float(grid.get("x1")))
        deleted = sum(it.get("class").startswith("ion deleted") for it in lines)
        assert deleted < with_those_beyond([0, 0, deleted], svg)[2] == alignment(psm)[2]


def test_odd_text_stays_text(visit, simulated):
    page = visit(simulated)
    page.get_by_label("Filter").fill("<script>")
    page.get_by_label("Show").select_option("accepted")
    page.locator(ROWS).first.click()
    assert ODD_ACCESSION in column(page, "Proteins")
    for text in (ODD_ACCESSION, ODD_DESCRIPTION, ODD_FILE):
        assert text in page.text_content("#viewer")
    assert page.locator("main script, main img, i").count() == 0


def test_an_open_search_shows_its_mass_shifts(visit, open_search):
    page = visit(open_search)
    assert "+79.97" in page.locator("#shift-histogram .label").all_text_contents()
    assert "phosphorylation" in page.inner_text("#shift-peaks")


def test_a_large_search_embeds_a_sample_and_says_so(visit, large):
    page, matched = visit(large), summary(large)["spectra_with_candidates"]
    assert page.locator(ROWS).count() == 1000
    assert f"A sample of 1,000 of the {matched:,} spectra" in page.inner_text("#sample")
    assert page.evaluate("total(data.charts.scores.flatMap((it) => it.counts))") == matched


@pytest.mark.parametrize(
    ("flag", "note"),
    [("--decoys=none", "no decoys"), ("--precursor-tolerance=9000..9001Da", "have a candidate")],
)
def test_a_search_without_q_values_says_why(visit, tmp_path, flag, note):
    trellis("search", SPECTRA, "--fasta", FASTA, flag, "--out", tmp_path)
    page = visit(tmp_path)
    assert note in page.inner_text("#notes") and page.locator("#identifications").count() == 0


def drawn(svg):
    """The title of an image, and what `alignment` counts."""
    image = etree.fromstring(svg.encode())
    classes = [line.get("class") for line in image.iterfind("{*}line")]
    marks = ("peak matched", "peak inserted", "ion deleted")
    counts = [sum(name.startswith(mark) for name in classes) for mark in marks]
    return image[0].text, with_those_beyond(counts, svg)


def test_explain_draws_the_row_that_it_is_asked_for(simulated):
    rows = table(simulated / "psms.tsv")
    for row in [*rows[::97], next(row for row in rows if "script" in row["proteins"])]:
        flags = [f"--{name}={row[name].removeprefix(chr(39))}" for name in ("file", "scan")]
        flags += [] if row["q_value"] else [f"--charge={row['charge']}", f"--rank={row['rank']}"]
        svg = trellis("explain", simulated, *flags).stdout
        assert drawn(svg) == (f"{row['peptide']}/{row['charge']}", alignment(row))
        assert f"score {float(row['score']):.3f}" in svg and "<script" not in svg


def test_explain_says_how_to_choose_and_overwrites_only_when_asked(simulated, tmp_path):
    one, out = ["explain", simulated, "--file", ODD_FILE, "--index-in-file=3"], tmp_path / "psm.svg"
    assert "--index-in-file 3" in trellis("explain", simulated, "--scan=4", status=1).stderr
    assert "no such spectrum" in trellis("explain", simulated, "--scan=999", status=1).stderr
    assert "--rank 1" in trellis(*one, "--rank=3", status=1).stderr
    out.write_text("mine")
    trellis(*one, "--out", out, status=1)
    assert out.read_text() == "mine"
    trellis(*one, "--out=psm.svg", "--overwrite", cwd=tmp_path)
    assert out.read_text() == trellis(*one).stdout and list(tmp_path.iterdir()) == [out]


def test_explain_reads_the_file_again_and_checks_it(large, tmp_path):
    # The search named its file by a relative path, which leads nowhere from here.
    for row in table(large / "psms.tsv")[:40]:
        command = ["explain", large, "--scan", row["scan"]]
        done = subprocess.run([BINARY, *command], cwd=tmp_path, capture_output=True, check=False)
        if done.returncode:
            break
    assert b"--spectra" in done.stderr
    svg = trellis(*command, cwd=large.parent).stdout
    assert drawn(svg) == (f"{row['peptide']}/{row['charge']}", alignment(row))
    assert trellis(*command, "--spectra", large.parent / "run.mgf", cwd=tmp_path).stdout == svg
    assert "not the one" in trellis(*command, "--spectra", SPECTRA, status=1).stderr


def test_the_report_shows_the_sites_and_the_ions_that_decide(visit, tmp_path):
    mods = ["--variable-mod=AEM+15.994915", "--max-variable-mods=1"]
    trellis("search", SPECTRA, "--fasta", FASTA, *mods, "--out", tmp_path)
    rows = accepted(table(tmp_path / "psms.tsv"))
    row = next(it for it in rows if it["sites"].count(";") == 1 and ":1.0000" in it["sites"])
    first, second = map(int, re.findall(r"(\d+)\[", row["sites"]))

    def bond(ion):
        ordinal = int(re.match(r"[by](\d+)", ion, re.ASCII)[1])
        return ordinal if ion[0] == "b" else len(row["sequence"]) - ordinal

    deciding = [ion for ion in ion_names(row) if first <= bond(ion) < second]
    page = visit(tmp_path)
    page.fill("#filter", row["peptide"])
    page.locator(ROWS).nth(column(page, "Scan").index(row["scan"])).click()
    note = page.inner_text("#sites")
    assert re.search(rf"M({first}|{second}) \+16: 1\.00", note)
    assert deciding and note.endswith(f"decided by {', '.join(deciding)}")
    assert page.locator("#viewer line.deciding").count() == len(deciding)
