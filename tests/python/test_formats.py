"""The result files, as the tools that they are meant for read them."""

import itertools
import math
import os
import re
import subprocess
import sys
from collections import Counter
from urllib.parse import unquote

import pyarrow.parquet
import pytest
from common import (
    ALL_FORMATS,
    DATA,
    FASTA,
    ODD_ACCESSION,
    ODD_DESCRIPTION,
    ODD_FILE,
    ODD_TITLE,
    PROTON,
    ROOT,
    SPECTRA,
    accepted,
    summary,
    table,
    trellis,
)
from lxml import etree
from pyteomics import mass, mzid, mztab, pepxml, proforma

SCHEMAS = {"psms.pep.xml": "pepXML_v122.xsd", "psms.mzid": "mzIdentML1.2.0.xsd"}
UNIMOD = {1: 42.010565, 2: -0.984016, 4: 57.021464, 35: 15.994915}


@pytest.fixture(params=["simulated", "real"])
def results(request):
    return request.getfixturevalue(request.param)


def unguarded(cell):
    return cell.removeprefix("'")


def shifts(peptide):
    """The mass added at each place of a ProForma string. The N-terminus is place 0."""
    parsed = proforma.ProForma.parse(peptide)
    places = [parsed.n_term, *(tags for _, tags in parsed.sequence), parsed.c_term]
    return {at: round(sum(tag.mass for tag in tags), 3) for at, tags in enumerate(places) if tags}


def match(file, native_id, charge, sequence, added, proteins, score, q_value):
    """What every format must say of a PSM."""
    added = tuple(sorted((place, round(shift, 3)) for place, shift in added.items()))
    q_value = None if q_value in ("", None) or math.isnan(float(q_value)) else float(q_value)
    names = frozenset(map(unguarded, proteins))
    return file, native_id, int(charge), sequence, added, names, float(score), q_value


def expected(results, absolute=False):
    """The rows of psms.tsv. The searches ran in the folder above their results."""
    folder = results.parent if absolute else ""
    matches = Counter(
        match(
            os.path.join(folder, unguarded(row["file"])),
            *(row[column] for column in ("native_id", "charge", "sequence")),
            shifts(row["peptide"]),
            row["proteins"].split(";"),
            row["score"],
            row["q_value"],
        )
        for row in table(results / "psms.tsv")
    )
    assert len(matches) > 200
    return matches


def path_of(uri):
    return unquote(uri.removeprefix("file://"))


def validate(results):
    if not DATA.is_dir():
        pytest.skip("set TRELLIS_DATA to the public data")
    for name, schema in SCHEMAS.items():
        definition = etree.parse(DATA / "schemas" / schema)
        # libxml2 refuses pepXML's wildcards as ambiguous. Narrowing them lets no more files pass.
        for wildcard in definition.iterfind(".//{*}any"):
            wildcard.set("namespace", "##other")
        etree.XMLSchema(definition).assertValid(etree.parse(results / name))


def test_the_xml_is_valid(results):
    validate(results)


@pytest.mark.parametrize(
    "flags",
    [
        "--decoys=none --fixed-mod=none --variable-mod=none --enzyme=[KR]|[X]",
        "--specificity=semi --max-length=12 --score=xcorr-pvalue --no-rescore",
        "--shard=1/2 --variable-mod=Acetyl@protein-nterm --precursor-tolerance=-1..3Th",
    ],
)
def test_the_xml_is_valid_under_other_settings(tmp_path, flags):
    trellis("search", SPECTRA, "--fasta", FASTA, *flags.split(), ALL_FORMATS, "--out", tmp_path)
    has_q_values = "--no-rescore" in flags
    assert (tmp_path / "peptides.tsv").exists() == has_q_values
    assert (tmp_path / "report.html").exists() == ("--shard" not in flags)
    validate(tmp_path)


def test_pepxml_has_the_same_psms(results):
    runs = etree.parse(results / "psms.pep.xml").getroot()
    names = [run.find("*/{*}parameter[@name='spectrum_file']").get("value") for run in runs]
    files = [name for name, run in zip(names, runs, strict=True) for _ in run[2:]]
    found = Counter()
    with pepxml.PepXML(str(results / "psms.pep.xml"), use_index=False) as queries:
        for file, query in zip(files, queries, strict=True):
            for hit in query["search_hit"]:
                sequence, scores = hit["peptide"], hit["search_score"]
                plain = [1.007825, *(mass.std_aa_mass[it] for it in sequence), 17.00274]
                places = ((mod["position"], mod["mass"]) for mod in hit["modifications"])
                added = {place: total - plain[place] for place, total in places}
                total = sum(plain) + sum(added.values())
                assert hit["calc_neutral_pep_mass"] == pytest.approx(total, abs=1e-4)
                spectrum = file, query["spectrumNativeID"], query["assumed_charge"]
                proteins = [protein["protein"] for protein in hit["proteins"]]
                confidence = scores["score"], scores.get("q_value")
                found[match(*spectrum, sequence, added, proteins, *confidence)] += 1
    assert found == expected(results)


def test_mzidentml_has_the_same_psms(results, vocabulary):
    def read(tag):
        # References are followed here, because pyteomics parses the file again for each.
        options = {"cv": vocabulary, "use_index": False, "retrieve_refs": False}
        with mzid.MzIdentML(str(results / "psms.mzid"), **options) as reader:
            return list(reader.iterfind(tag))

    tags = ("SpectraData", "DBSequence", "Peptide", "PeptideEvidence")
    by_id = {element["id"]: element for tag in tags for element in read(tag)}
    found, passing = Counter(), 0
    for spectrum in read("SpectrumIdentificationResult"):
        file = path_of(by_id[spectrum["spectraData_ref"]]["location"])
        for item in spectrum["SpectrumIdentificationItem"]:
            peptide = by_id[item["peptide_ref"]]
            evidence = [by_id[it["peptideEvidence_ref"]] for it in item["PeptideEvidenceRef"]]
            mods = peptide.get("Modification", [])
            added = {mod["location"]: mod["monoisotopicMassDelta"] for mod in mods}
            query = file, spectrum["spectrumID"], item["chargeState"]
            proteins = [by_id[place["dBSequence_ref"]]["accession"] for place in evidence]
            confidence = item["search engine specific score"], item.get("PSM-level q-value")
            found[match(*query, peptide["PeptideSequence"], added, proteins, *confidence)] += 1
            assert (item["rank"] == 1) == ("PSM-level q-value" in item)
            passing += item["passThreshold"] and not evidence[0]["isDecoy"]
    assert found == expected(results, absolute=True)
    assert passing == summary(results)["psms_at_1_percent_fdr"] > 100


def test_mzidentml_uses_real_terms_and_true_places(simulated, vocabulary):
    tree = etree.parse(simulated / "psms.mzid")
    for term in tree.iterfind(".//{*}cvParam[@cvRef='PSI-MS']"):
        assert vocabulary[term.get("accession")].name == term.get("name")
    named = {
        (float(mod.get("monoisotopicMassDelta")), mod[0].get("accession"))
        for mod in tree.iterfind(".//{*}Modification")
    }
    assert named == {(shift, f"UNIMOD:{id}") for id, shift in UNIMOD.items()} | {
        (3.217, "MS:1001460")
    }

    entries = [entry.split("\n", 1) for entry in FASTA.read_text().split(">")[1:]]
    proteins = {head.split()[0]: f"-{''.join(body.split())}-" for head, body in entries}
    proteins[ODD_ACCESSION] = proteins["SIM001"]
    by_id = {element.get("id"): element for element in tree.iterfind(".//*[@id]")}
    places = tree.findall(".//{*}PeptideEvidence[@isDecoy='false']")
    assert len(places) > 300
    for place in places:
        protein = proteins[by_id[place.get("dBSequence_ref")].get("accession")]
        flanked = place.get("pre") + by_id[place.get("peptide_ref")][0].text + place.get("post")
        assert protein[int(place.get("start")) - 1 : int(place.get("end")) + 2] == flanked


def test_mztab_has_the_same_psms(results):
    with open(results / "psms.mztab", encoding="utf-8") as text:
        document = mztab.MzTab(text, table_format="dict")
    found = Counter()
    for _, rows in itertools.groupby(
        document.spectrum_match_table["rows"], lambda it: it["PSM_ID"]
    ):
        row, *_ = rows = list(rows)
        run, native_id = row["spectra_ref"].split(":", 1)
        mods = re.findall(r"(\d+)-(UNIMOD|CHEMMOD):([^,]+)", row["modifications"] or "")
        added = {
            int(at): UNIMOD[int(id)] if kind == "UNIMOD" else float(id) for at, kind, id in mods
        }
        query = path_of(document.metadata[f"{run}-location"]), native_id, row["charge"]
        proteins = [row["accession"] for row in rows]
        confidence = row["search_engine_score[1]"], row["opt_global_q_value"]
        found[match(*query, row["sequence"], added, proteins, *confidence)] += 1
    assert found == expected(results, absolute=True)


def test_parquet_has_the_cells_of_the_tsv(results):
    rows = pyarrow.parquet.read_table(results / "psms.parquet").to_pylist()
    for row, cells in zip(rows, table(results / "psms.tsv"), strict=True):
        assert list(row) == list(cells)
        for value, cell in zip(row.values(), cells.values(), strict=True):
            if isinstance(value, float):
                assert abs(value - float(cell)) <= 0.51 * 10 ** -len(cell.partition(".")[2])
            elif isinstance(value, str):
                assert re.sub(r"[\0-\x1f]", " ", value) == unguarded(cell)
            else:
                assert ("" if value is None else str(value).lower()) == cell


def test_peptides_parse_as_proforma_to_their_mass(results):
    for row in table(results / "psms.tsv") + table(results / "peptides.tsv"):
        parsed = proforma.ProForma.parse(row["peptide"])
        assert "".join(letter for letter, _ in parsed.sequence) == row["sequence"]
        assert parsed.mass == pytest.approx(float(row["peptide_mass"]), abs=1e-4)
        if "precursor_mz" in row:
            observed = (float(row["precursor_mz"]) - PROTON) * int(row["charge"])
            excess = float(row["mass_shift"]) + int(row["isotope_error"]) * 1.003355
            assert observed - parsed.mass == pytest.approx(excess, abs=1e-4)


def test_mokapot_runs_on_the_pin_and_finds_our_psms(simulated, tmp_path):
    command = [sys.executable, "-m", "mokapot.mokapot", simulated / "psms.pin"]
    command += ["--train_fdr=0.05", "--test_fdr=0.05", "--max_iter=2"]
    env = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    theirs = table(tmp_path / "mokapot.psms.txt")
    assert len({row["ScanNr"] for row in theirs}) == len(theirs)
    confident = [row["Peptide"][2:-2] for row in theirs if float(row["mokapot q-value"]) <= 0.01]
    theirs = Counter(re.sub("[^A-Z]", "", peptide) for peptide in confident)
    ours = Counter(row["sequence"] for row in accepted(table(simulated / "psms.tsv")))
    assert (ours & theirs).total() > 0.9 * ours.total() > 250


def test_the_pin_has_finite_features_and_a_number_for_each_spectrum(results):
    header, *rows = (line.split("\t") for line in (results / "psms.pin").read_text().splitlines())
    peptide = header.index("Peptide")
    assert all(math.isfinite(float(cell)) for row in rows for cell in row[1:peptide])
    assert len({row[0] for row in rows}) == len(rows)
    spectra = {(row[0].rsplit("_", 2)[0], row[2]) for row in rows}
    numbers = {number for _, number in spectra}
    assert len(spectra) == len(numbers) == summary(results)["spectra_with_candidates"]


def test_rescoring_leaves_no_trace_in_the_pin(tmp_path, index):
    for name, flags in {"rescored": [], "plain": ["--no-rescore"]}.items():
        flags += ["--index", index, "--precursor-tolerance=3Da", "--format=pin"]
        trellis("search", SPECTRA, *flags, "--out", tmp_path / name)
    assert (tmp_path / "rescored/psms.pin").read_text() == (tmp_path / "plain/psms.pin").read_text()


def test_odd_text_stays_text(simulated):
    rows = pyarrow.parquet.read_table(simulated / "psms.parquet").to_pylist()
    assert (rows[0]["file"], rows[0]["title"]) == (ODD_FILE, f"{ODD_TITLE}1")
    assert any(row["proteins"] == ODD_ACCESSION for row in rows)
    tree = etree.parse(simulated / "psms.mzid")
    values = {element.get("value") for element in tree.iterfind(".//{*}cvParam")}
    for text in (ODD_DESCRIPTION, f"{ODD_TITLE}1"):
        assert re.sub("[\1\2]", "\ufffd", text) in values
    for name in ("psms.tsv", "peptides.tsv", "proteins.tsv", "psms.pin", "psms.mztab"):
        text = (simulated / name).read_text()
        assert "'=1+1" in text and not re.search(r'(?m)(^|\t)"?[=@]|[\0-\x08]', text), name


def test_the_tables_agree_with_the_summary_and_each_other(results):
    names = {"psms": "psms", "peptides": "peptides", "proteins": "protein_groups"}
    psms, peptides, proteins = tables = [table(results / f"{name}.tsv") for name in names]
    for key, rows in zip(names.values(), tables, strict=True):
        assert summary(results)[f"{key}_at_1_percent_fdr"] == len(accepted(rows))
    winners = Counter(row["peptide"] for row in psms if row["q_value"])
    assert {row["peptide"]: int(row["spectra"]) for row in peptides} == winners
    sources = {row["sequence"]: unguarded(row["proteins"]).split(";") for row in peptides}
    assert len(proteins) > 30
    for group in proteins:
        sequences = group["sequences"].split(";")
        assert len(sequences) == int(group["peptides"])
        members = set(unguarded(group["proteins"]).split(";"))
        assert all(members <= set(sources[sequence]) for sequence in sequences)


def test_an_open_search_reports_its_mass_shifts(open_search, simulated):
    psms = accepted(table(open_search / "psms.tsv"))
    bins = {
        float(it["mass_shift"]): int(it["psms"]) for it in table(open_search / "mass_shifts.tsv")
    }
    assert bins == Counter(round(float(row["mass_shift"]), 2) for row in psms)
    first, second, *_ = summary(open_search)["mass_shift_peaks"]
    assert (first["likely_cause"], second["likely_cause"]) == ("unmodified", "phosphorylation")
    assert second["mass_shift"] == pytest.approx(79.9663, abs=0.003) and second["psms"] > 60
    assert f"{second['psms']} PSMs (phosphorylation)" in (open_search / "../said.txt").read_text()
    assert not (simulated / "mass_shifts.tsv").exists()


def test_the_same_results_give_the_same_bytes(simulated, tmp_path):
    trellis("merge", simulated, ALL_FORMATS, "--threads=3", "--out", tmp_path)
    times = rb' date="[^"]*"|"stage_seconds": ?\{[^}]*\}'
    for path in simulated.iterdir():
        if path.name not in ("search.part", "settings.toml"):
            ours, again = (
                re.sub(times, b"", it.read_bytes()) for it in (path, tmp_path / path.name)
            )
            assert ours == again, path.name


def test_the_manual_names_every_file_column_and_key(simulated, open_search):
    names = {path.name for results in (simulated, open_search) for path in results.iterdir()}
    for path in [*simulated.glob("*.tsv"), open_search / "mass_shifts.tsv", simulated / "psms.pin"]:
        names.update(path.read_text().split("\n", 1)[0].split("\t"))
    names.update(summary(simulated))
    manual = (ROOT / "docs/outputs.md").read_text()
    assert {name for name in names if f"`{name}`" not in manual} == set()


def test_every_exchange_format_has_the_sites(simulated):
    expected = {row["sites"] for row in table(simulated / "psms.tsv")} - {""}
    assert len(expected) > 50
    for name, pattern in [
        ("psms.pep.xml", r'<parameter name="sites" value="(.*?)"'),
        ("psms.mzid", r'name="trellis:sites" value="(.*?)"'),
        ("psms.mztab", r"\t([^\t]*\]:[\d.]+)\tnull\n"),
    ]:
        assert set(re.findall(pattern, (simulated / name).read_text())) == expected, name
