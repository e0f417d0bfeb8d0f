"""The report's view of a whole experiment, against what the tables give."""

import random
import re
from collections import defaultdict
from math import log2
from statistics import correlation, median, quantiles

import pytest
from common import FASTA, ODD_ACCESSION, SPECTRA, accepted, edited, records, summary, table, trellis

FEW, MISCALIBRATED, UNDIGESTED = "run_017.mgf", "run_042.mgf", "run_088.mgf"
TMT6 = [126.127726, 127.124761, 128.134436, 129.131471, 130.141145, 131.138180]


def rows(page, section):
    """The text of each cell of a section's table, by its heading."""
    names = page.locator(f"#{section} th").all_text_contents()
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    found = page.eval_on_selector_all(f"#{section} tbody tr", cells)
    return [dict(zip(names, row, strict=True)) for row in found]


def number(text):
    return float(text.replace("−", "-").replace(",", "").rstrip("%"))


def has_missed_cleavage(row):
    return bool(re.search("[KR][^P]", row["sequence"]))


@pytest.fixture(scope="module")
def hundred(tmp_path_factory, index):
    """Draws from the simulated spectra. Three runs are bad, and seven more files are broken."""
    lab, chance, spectra = tmp_path_factory.mktemp("hundred"), random.Random(1), records()
    trellis("search", SPECTRA, "--index", index, "--no-rescore", "--out", lab / "all")
    by_digest = defaultdict(list)
    for row in accepted(table(lab / "all/psms.tsv")):
        by_digest[has_missed_cleavage(row)].append(spectra[int(row["spectrum_index"])])
    for run in range(1, 101):
        name = f"run_{run:03}.mgf"
        missed, others = {FEW: (1, 7), UNDIGESTED: (16, 10)}.get(name, (3, 23))
        drawn = chance.sample(by_digest[True], missed) + chance.sample(by_digest[False], others)
        if name == MISCALIBRATED:
            drawn = [edited(it, lambda mz, _: mz * (1 + 9e-6)) for it in drawn]
        (lab / name).write_text("".join(drawn))
    for run in range(101, 108):
        (lab / f"run_{run}.mgf").write_text("BEGIN IONS\n")
    names = sorted(path.name for path in lab.glob("*.mgf"))
    trellis("search", *names, "--index", index, "--no-rescore", "--out=results", cwd=lab, status=1)
    return lab / "results"


def test_each_file_has_its_own_figures_and_the_bad_runs_stand_out(visit, hundred):
    page, by_file = visit(hundred), defaultdict(list)
    for row in accepted(table(hundred / "psms.tsv")):
        by_file[row["file"]].append(row)
    shown = {row["File"]: row for row in rows(page, "runs")}
    assert len(by_file) == 100 and len(shown) == 107
    for name, psms in by_file.items():
        expected = {
            "PSMs": len(psms),
            "Peptides": len({row["peptide"] for row in psms}),
            "Error (ppm)": median(float(row["error_ppm"]) for row in psms),
            "Missed": 100 * sum(map(has_missed_cleavage, psms)) / len(psms),
        }
        found = {key: number(shown[name][key]) for key in expected}
        assert found == pytest.approx(expected, abs=0.06)

    remarks = {name: row["Stands out by"] for name, row in shown.items() if row["Stands out by"]}
    assert remarks == {
        FEW: "few identifications",
        MISCALIBRATED: "mass error",
        UNDIGESTED: "missed cleavages",
    } | {f"run_{run}.mgf": "could not be read" for run in range(101, 108)}
    for chart, name in [
        ("few_psms", FEW),
        ("mass_error", MISCALIBRATED),
        ("missed_cleavages", UNDIGESTED),
    ]:
        assert page.locator(f"#runs-{chart} .mark").count() == 100
        assert page.text_content(f"#runs-{chart} .mark.second").startswith(name)
        assert name in page.inner_text("#runs .note")

    page.locator("#runs").get_by_role("button", name="PSMs").click()
    ascending = rows(page, "runs")
    assert (ascending[0]["File"], ascending[-1]["PSMs"]) == (FEW, "")


@pytest.mark.parametrize("width", [400, 1200])
def test_a_hundred_files_do_not_stretch_the_page(visit, hundred, width):
    page = visit(hundred)
    page.set_viewport_size({"width": width, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.locator("#runs .card:has(table)").bounding_box()["height"] < 620
    assert page.locator("#notes .note:visible").count() == 4
    page.get_by_text("more notes").click()
    assert page.locator("#notes .note:visible").count() >= 7


def test_identifications_are_counted_over_retention_time(visit, real):
    page, winners = visit(real), [row for row in table(real / "psms.tsv") if row["q_value"]]
    minutes = [
        [float(row["retention_seconds"]) / 60 for row in chosen if row["retention_seconds"]]
        for chosen in (accepted(winners), winners)
    ]
    start, width = page.evaluate("(({start, width}) => [start, width])(data.runs.elution.winners)")
    hints = page.locator("#elution rect.first title").all_text_contents()
    for at, hint in enumerate(hints):
        expected = [sum((it - start) // width == at for it in times) for times in minutes]
        assert hint.startswith("{} of {} from ".format(*expected))
    assert sum(int(hint.split()[0]) for hint in hints) == len(minutes[0]) > 40
    untimed = len(winners) - len(minutes[1])
    assert (f"{untimed} have no time" in page.inner_text("#elution")) == (untimed > 0)


def test_a_search_without_times_has_no_chart_of_them(visit, index, tmp_path):
    (tmp_path / "run.mgf").write_text(re.sub("RTINSECONDS=.*", "", "".join(records()[:40])))
    trellis("search", "run.mgf", "--index", index, "--out=results", cwd=tmp_path)
    page = visit(tmp_path / "results")
    assert page.locator("#elution, #runs svg").count() == 0 and len(rows(page, "runs")) == 1


def test_the_protein_table_has_each_target_group_with_its_coverage(visit, simulated):
    entries = (entry.split("\n", 1) for entry in FASTA.read_text().split(">")[1:])
    proteins = {head.split()[0]: "".join(body.split()) for head, body in entries}
    proteins[ODD_ACCESSION] = proteins["SIM001"]
    page = visit(simulated)
    page.get_by_label("Only those at 1% FDR").uncheck()
    shown = {row["Proteins"]: row for row in rows(page, "proteins")}
    groups = [row for row in table(simulated / "proteins.tsv") if row["is_decoy"] == "false"]
    assert len(shown) == len(groups) > 30 and ODD_ACCESSION in shown
    for group in groups:
        name = group["proteins"].removeprefix("'")
        residues = proteins[name.split(";")[0]].replace("I", "L")
        covered = {
            place.start() + at
            for peptide in group["sequences"].replace("I", "L").split(";")
            for place in re.finditer(peptide, residues)
            for at in range(len(peptide))
        }
        expected = {
            "Coverage": pytest.approx(100 * len(covered) / len(residues), abs=0.06),
            "Length": len(residues),
            "Peptides": int(group["peptides"]),
            "Unique": int(group["unique_peptides"]),
            "Spectra": int(group["spectra"]),
            "q-value": pytest.approx(float(group["q_value"]), abs=6e-5),
        }
        assert {key: number(shown[name][key]) for key in expected} == expected

    page.get_by_label("Search").fill("protein sim00")
    wanted = {row["proteins"] for row in groups if "SIM00" in row["proteins"]}
    assert {row["Proteins"] for row in rows(page, "proteins")} == wanted and len(wanted) > 3


def test_a_long_protein_table_is_built_in_pages_and_searched_whole(visit, simulated):
    page = visit(simulated)
    page.evaluate("""() => {
        const [first] = data.proteins.groups;
        const group = (_, at) => ({ ...first, proteins: `P${at}.`, q_value: at / 44950 });
        data.proteins.groups = Array.from({ length: 500 }, group);
        byId("proteins").replaceChildren();
        showProteins();
    }""")
    assert "450 listed, and 50 more beyond 1% FDR" in page.inner_text("#proteins")
    more = page.locator("#proteins").get_by_role("button", name="More rows")
    for listed in (200, 400):
        assert len(rows(page, "proteins")) == listed
        more.click()
    assert len(rows(page, "proteins")) == 450 and more.is_hidden()
    page.get_by_label("Search").fill("p444.")
    assert [row["Proteins"] for row in rows(page, "proteins")] == ["P444."]


def labelled(spectra):
    """TMT6 reporters. 128 has an eighth of the load, 130 is noise, and 131 is empty."""
    chance = random.Random(2)

    def with_reporters(peaks, *_):
        level = chance.uniform(8, 16)
        logs = [level + chance.gauss(shift, 0.2) for shift in (0, 0, -3, 0)]
        logs.append(chance.uniform(8, 16))
        reporters = [(mz, 2**log) for mz, log in zip(TMT6, logs, strict=False)]
        return reporters + [peak for peak in peaks if peak[0] > 132]

    return "".join(edited(record, peaks=with_reporters) for record in spectra)


@pytest.mark.parametrize(
    ("spectra", "level", "name"), [(None, "protein groups", "protein"), (18, "peptides", "peptide")]
)
def test_channels_are_compared_by_intensity_and_correlation(
    visit, index, tmp_path, spectra, level, name
):
    (tmp_path / "run.mgf").write_text(labelled(records()[:spectra]))
    names = ["<img src=x onerror=window.ran=1>", *"bcdef"]
    lines = [f"run.mgf\t{126 + at}\t{sample}\n" for at, sample in enumerate(names)]
    (tmp_path / "design.tsv").write_text("".join(["file\tchannel\tsample\n", *lines]))
    flags = ["--quantify=tmt6", "--design=design.tsv", "--quantify-fdr=0.2", "--no-rescore"]
    trellis("search", "run.mgf", "--index", index, *flags, "--out=results", cwd=tmp_path)
    results = tmp_path / "results"
    page, quantities = visit(results), table(results / f"{name}_quantities.tsv")
    assert "run.mgf: it has no MS1" in page.inner_text("#notes")
    shown = rows(page, "samples")
    assert [row["Sample"] for row in shown] == names
    assert [row[f"Quantified {level}"] for row in shown] == [str(len(quantities))] * 5 + ["0"]

    logs = [
        [log2(float(row[it["name"]]) / it["normalisation_factor"]) for row in quantities]
        for it in summary(results)["quantification"]["samples"][:5]
    ]
    pairs = [[correlation(own, other) for other in logs] for own in logs]
    for at, own in enumerate(logs):
        cuts = quantiles(own, n=20, method="inclusive")
        drawn = page.evaluate(f"data.intensities.samples[{at}].percentiles")
        assert drawn == pytest.approx([cuts[it] for it in (0, 4, 9, 14, 18)], abs=1e-4)
        others = median(pairs[at][:at] + pairs[at][at + 1 :])
        assert number(shown[at]["Median correlation"]) == pytest.approx(others, abs=6e-4)
    medians = [number(row["Median log2"]) for row in shown[:5]]
    assert medians[0] - medians[2] == pytest.approx(3, abs=0.5)
    assert pairs[0][2] > 0.95 > 0.7 > pairs[0][4]
    assert page.locator("#intensities .mark").count() == 5
    cells = page.locator("#correlations :is(.on-dark, .on-light)").all_text_contents()
    assert [*map(float, cells)] == pytest.approx([it for row in pairs for it in row], abs=6e-3)

    heat = page.locator("#correlations .heat")
    step = heat.bounding_box()["width"] / 6
    heat.hover(position={"x": 4.2 * step, "y": 1.2 * step}, force=True)
    assert page.inner_text("#correlations .pair") == f"{pairs[1][4]:.3f}: b and e"


def test_a_search_that_quantifies_nothing_says_so_and_has_no_samples(visit, index, tmp_path):
    trellis("search", SPECTRA, "--index", index, "--quantify=label-free", "--out", tmp_path)
    page = visit(tmp_path)
    assert "MS1" in page.inner_text("#notes")
    assert page.locator("#samples").is_hidden() and "Samples" not in page.inner_text("nav")
