"""The exchange files of an awkward search, as OpenMS and psm_utils load them."""

import gzip
import re
import socket
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import pyopenms
import pytest
from common import ALL_FORMATS, FASTA, PROTON, records, table, trellis
from lxml import etree
from psims.controlled_vocabulary import controlled_vocabulary, unimod
from psm_utils.io import read_file
from pyteomics import mztab, proforma
from test_formats import path_of, validate

FILES = ["a/my run é.mgf", "b/my run é.mgf"]
MODIFICATIONS = [
    "Oxidation@M",
    "Acetyl@protein-nterm",
    "Amidated@cterm",
    "pyro-Glu@nterm:Q",
    "W+3.217",
    "protein-nterm+3.5",
]
# Each is of a protein in MADE_UP, and gets a spectrum of its own. Two end at an E.
MODIFIED = [
    "[+42.010565]-MSTGAVNDFK",
    "Q[-17.026549]YPSHGTVAR",
    "AW[+3.217000]NGFM[+15.994915]SVE",
    "GVSNPFHTYA-[-0.984016]",
    "[+3.500000]-TYHGDNAVE",
]
MADE_UP = {"FIRST": "MSTGAVNDFKQYPSHGTVARAWNGFMSVEGVSNPFHTYA", "SECOND": "TYHGDNAVEGK"}
ELECTRON = 0.00054858
SWAP_I_AND_L = str.maketrans("IL", "LI")


class Hit(NamedTuple):
    """What a tool must learn of a PSM. The mass is the peptide's."""

    scan: int
    charge: int
    sequence: str
    is_decoy: bool
    precursor_mz: float
    mass: float


def assert_within(found, expected):
    """Takes each of `expected` out of `found`, and returns what is left."""
    left = defaultdict(list)
    for hit in found:
        left[hit[:4]].append(hit[4:])
    assert len(expected) > 30
    for hit in expected:
        assert pytest.approx(hit[4:], abs=2e-4) in left[hit[:4]], hit
        left[hit[:4]].remove(pytest.approx(hit[4:], abs=2e-4))
    return [key for key, masses in left.items() if masses]


def assert_same(found, expected):
    assert assert_within(found, expected) == []


def with_protons(hits):
    """Both tools make an m/z of pepXML's neutral mass by adding hydrogen atoms, not protons."""
    return [hit._replace(precursor_mz=hit.precursor_mz - ELECTRON) for hit in hits]


def simulated_proteins():
    entries = (entry.split("\n", 1) for entry in FASTA.read_text().split(">")[1:])
    return {head.split()[0]: "".join(body.split()) for head, body in entries}


def perfect_record(peptides, number):
    """A spectrum with the precursor and every b and y ion of each of the peptides."""
    lines = ["BEGIN IONS", f"TITLE=made up {number}", "SCANS=1", f"RTINSECONDS={number}.5"]
    parsed = [proforma.ProForma.parse(peptide) for peptide in peptides]
    lines += [f"PEPMASS={it.mass / 2 + PROTON:.5f} 1 2+" for it in parsed]
    lines += [f"{mz:.4f} 100" for it in parsed for ion in "by" for mz in it.fragments(ion)]
    return "\n".join([*lines, "END IONS\n"])


def write_fasta(path, proteins):
    path.write_text("".join(f">{name}\n{sequence}\n" for name, sequence in proteins.items()))


@pytest.fixture(scope="module")
def proteins():
    """The simulated ones, and twins of a third of them with I for L and L for I."""
    plain = simulated_proteins()
    twins = {f"TWIN_{name}": plain[name].translate(SWAP_I_AND_L) for name in sorted(plain)[:20]}
    return plain | twins | MADE_UP


@pytest.fixture(scope="module")
def awkward(tmp_path_factory, proteins):
    """Two enzymes and two files of one name, whose scan numbers repeat. One spectrum has
    two precursors of the same charge."""
    lab = tmp_path_factory.mktemp("awkward")
    write_fasta(lab / "db.fasta", proteins)
    # psm_utils takes time in the square of the size of an mzIdentML file.
    made_up = [[peptide] for peptide in MODIFIED] + [["QYPSHGTVAR", "MSTGAVNDFK"]]
    spectra = records()[:46] + [perfect_record(it, at) for at, it in enumerate(made_up)]
    for half, name in enumerate(FILES):
        (lab / name).parent.mkdir()
        with open(lab / name, "w") as out:
            for at, record in enumerate(spectra[half::2]):
                out.write(re.sub(r"SCANS=\d+", f"SCANS={1000 * half + 7 + at // 2}", record))
    flags = [f"--variable-mod={rule}" for rule in MODIFICATIONS]
    flags += ["--enzyme=trypsin,[E]|[X]", "--max-length=30", "--precursor-tolerance=1.5Da"]
    flags += ["--fasta=db.fasta", "--top=2", "--no-rescore", "--no-report", ALL_FORMATS]
    done = trellis("search", *FILES, *flags, "--out=my results", cwd=lab)
    assert "percolator -Y 'my results/psms.pin'" in done.stderr
    rows = table(lab / "my results/psms.tsv")
    assert {row["peptide"] for row in rows if row["q_value"]} > set(MODIFIED)
    assert any(row["other_spellings"] for row in rows)
    return lab / "my results"


def our_hits(results, with_twins=True, only_winners=False):
    return [
        (
            Hit(
                int(row["scan"]),
                int(row["charge"]),
                sequence,
                row["is_decoy"] == "true",
                float(row["precursor_mz"]),
                float(row["peptide_mass"]),
            )
        )
        for row in table(results / "psms.tsv")
        for sequence in [row["sequence"], *(row["other_spellings"].split(";") * with_twins)]
        if sequence and (row["q_value"] or not only_winners)
    ]


def load_in_openms(path):
    runs, spectra = [], pyopenms.PeptideIdentificationList()
    reader = pyopenms.MzIdentMLFile() if path.suffix == ".mzid" else pyopenms.PepXMLFile()
    reader.load(str(path), runs, spectra)
    return runs, list(spectra)


def openms_hits(results, name):
    # OpenMS keeps the native id, which for MGF is the position. A time tells the files apart.
    rows = table(results / "psms.tsv")
    scans = {(it["native_id"], float(it["retention_seconds"])): int(it["scan"]) for it in rows}
    for spectrum in load_in_openms(results / name)[1]:
        scan = scans[spectrum.getMetaValue("spectrum_reference"), spectrum.getRT()]
        for hit in spectrum.getHits():
            peptide, label = hit.getSequence(), hit.getMetaValue("target_decoy")
            yield (
                Hit(
                    scan,
                    hit.getCharge(),
                    peptide.toUnmodifiedString(),
                    {"target": False, "decoy": True}[label],
                    spectrum.getMZ(),
                    peptide.getMonoWeight(),
                )
            )


def test_openms_loads_pepxml(awkward):
    assert_same(with_protons(openms_hits(awkward, "psms.pep.xml")), our_hits(awkward))


def test_openms_loads_mzidentml(awkward):
    # It keeps the PSMs that have a q-value.
    assert_same(openms_hits(awkward, "psms.mzid"), our_hits(awkward, only_winners=True))


def test_openms_parses_every_row_of_mztab(awkward, tmp_path):
    # Python cannot reach the rows, but a bad number in the last one shows that all are parsed.
    pyopenms.MzTabFile().load(str(awkward / "psms.mztab"), pyopenms.MzTab())
    *lines, last = (awkward / "psms.mztab").read_text().splitlines()
    (tmp_path / "bad.mztab").write_text("\n".join([*lines, re.sub(r"\t\d+\t", "\tx\t", last)]))
    with pytest.raises(RuntimeError, match="convert"):
        pyopenms.MzTabFile().load(str(tmp_path / "bad.mztab"), pyopenms.MzTab())


def small_search(lab, proteins, *flags):
    write_fasta(lab / "db.fasta", proteins)
    (lab / "run.mgf").write_text("".join(records()[:60]))
    flags += ("--precursor-tolerance=3Da", "--max-length=25", "--no-rescore", ALL_FORMATS)
    trellis("search", "run.mgf", "--fasta=db.fasta", *flags, "--out=results", cwd=lab)
    return lab / "results"


@pytest.mark.parametrize(
    "flags",
    [
        "--enzyme=glu-c --variable-mod=C+0.984015",
        "--enzyme=asp-n --fixed-mod=nterm:D-18.5 --fixed-mod=Acetyl@protein-nterm",
        "--specificity=none --min-length=9 --max-mass=1300",
        "--preset=tmt --variable-mod=K-187.152367",
    ],
)
def test_openms_gets_the_masses_of_other_search_spaces_from_pepxml(tmp_path, flags):
    results = small_search(tmp_path, simulated_proteins(), "--top=4", *flags.split())
    assert_same(with_protons(openms_hits(results, "psms.pep.xml")), our_hits(results))
    validate(results)


def test_openms_gets_pyro_glu_from_mzidentml_without_decoys_and_beside_a_modified_terminus(
    tmp_path,
):
    flags = ["--decoys=none", "--fixed-mod=pyro-Glu@nterm:Q", "--variable-mod=Acetyl@nterm"]
    results = small_search(tmp_path, simulated_proteins(), "--top=9", *flags)
    starts = {row["peptide"].partition("Q[-17")[0] for row in table(results / "psms.tsv")}
    assert starts >= {"", "[+42.010565]-"}
    assert_same(openms_hits(results, "psms.mzid"), our_hits(results))


@pytest.mark.parametrize(
    ("tags", "prefix"), [(["REV__{}"], "REV__"), (["rev_{}", "{}_REVERSED"], "decoy_")]
)
def test_openms_knows_supplied_decoys(tmp_path, tags, prefix):
    targets = simulated_proteins()
    decoys = {
        tags[at % len(tags)].format(name): sequence[::-1]
        for at, (name, sequence) in enumerate(targets.items())
    }
    results = small_search(tmp_path, targets | decoys, "--top=3")
    ours = our_hits(results)
    assert any(hit.is_decoy for hit in ours)
    assert_same(with_protons(openms_hits(results, "psms.pep.xml")), ours)
    assert f'"decoy_prefix" value="{prefix}"' in (results / "psms.pep.xml").read_text()


@pytest.fixture(scope="module")
def offline():
    """psm_utils resolves names with the vocabularies that psims carries, and connects nowhere."""
    with gzip.open(Path(unimod.__file__).parent / "vendor/unimod_tables.xml.gz") as xml:
        names = unimod.Unimod(None, xml)
    cache = controlled_vocabulary.obo_cache
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("a remote look-up"))
        patch.setattr(cache, "use_remote", False)
        patch.setitem(cache.resolvers, unimod.UNIMOD_OBO_URL, lambda _: names)
        yield


def psm_utils_hit(psm, scan, excess=0):
    peptide = psm.peptidoform
    query = int(scan), psm.get_precursor_charge(), peptide.sequence, psm.is_decoy
    return Hit(*query, psm.precursor_mz, peptide.theoretical_mass - excess)


def test_psm_utils_loads_mzidentml(awkward, offline):
    psms = read_file(awkward / "psms.mzid", filetype="mzid")
    scans = {row["title"]: row["scan"] for row in table(awkward / "psms.tsv")}
    assert_same([psm_utils_hit(psm, scans[psm.spectrum_id]) for psm in psms], our_hits(awkward))
    assert set(psms["run"]) == {"my run é"}


def test_psm_utils_loads_pepxml(awkward, offline):
    psms = read_file(awkward / "psms.pep.xml", filetype="pepxml")
    # It reads no decoy labels from pepXML, and takes the mass of a modified terminus, which by the
    # schema includes the H or OH, for that of the modification.
    psms.find_decoys("^decoy_")
    found = []
    for psm in psms:
        ends = psm.peptidoform.properties
        excess = 1.007825 * len(ends["n_term"]) + 17.00274 * len(ends["c_term"])
        found.append(psm_utils_hit(psm, psm.provenance_data["start_scan"], excess))
    assert_same(with_protons(found), our_hits(awkward))


def test_psm_utils_loads_the_pin(awkward, offline):
    found = []
    for psm in read_file(awkward / "psms.pin", filetype="percolator"):
        mass, charge = float(psm.rescoring_features["mass"]), psm.get_precursor_charge()
        psm.precursor_mz = mass / charge + PROTON
        found.append(psm_utils_hit(psm, psm.spectrum_id.split("_")[-3]))
    # The pin has further candidates.
    assert_within(found, our_hits(awkward, with_twins=False))


def mztab_rows(path):
    with open(path, encoding="utf-8") as text:
        return mztab.MzTab(text, table_format="dict").spectrum_match_table["rows"]


def test_the_xml_is_valid(awkward):
    validate(awkward)


def test_locations_name_the_files_without_decoding(awkward):
    mzid, pepxml = (etree.parse(awkward / name) for name in ("psms.mzid", "psms.pep.xml"))
    text = (awkward / "psms.mztab").read_text()
    expected = [str(awkward.parent / name) for name in FILES]
    for uris in (
        [data.get("location") for data in mzid.iterfind(".//{*}SpectraData")],
        re.findall(r"-location\t(.*)", text),
    ):
        assert [uri.removeprefix("file://") for uri in uris] == [*map(path_of, uris)] == expected
    assert [run.get("base_name") + run.get("raw_data") for run in pepxml.getroot()] == expected


def test_pepxml_queries_are_distinct_and_rank_their_own_hits(awkward):
    queries = etree.parse(awkward / "psms.pep.xml").findall(".//{*}spectrum_query")
    assert len({query.get("spectrum") for query in queries}) == len(queries)
    per_spectrum = Counter((it.getparent(), it.get("spectrumNativeID")) for it in queries)
    assert max(per_spectrum.values()) == 2
    for query in queries:
        scan, charge = int(query.get("start_scan")), query.get("assumed_charge")
        assert query.get("spectrum").endswith(f".{scan:05}.{scan:05}.{charge}")
        assert query[0][0].get("hit_rank") == "1"


def test_each_peptide_is_placed_where_the_protein_has_its_letters(awkward, proteins):
    mzid, pepxml = (etree.parse(awkward / name) for name in ("psms.mzid", "psms.pep.xml"))
    by_id = {element.get("id"): element for element in mzid.iterfind(".//*[@id]")}
    placed = defaultdict(set)
    for it in mzid.iterfind(".//{*}PeptideEvidence"):
        protein, peptide = by_id[it.get("dBSequence_ref")], by_id[it.get("peptide_ref")]
        placed["mzid"].add((protein.get("accession"), peptide[0].text))
    for hit in pepxml.iterfind(".//{*}search_hit"):
        for it in [hit, *hit.iterfind("{*}alternative_protein")]:
            placed["pepxml"].add((it.get("protein"), hit.get("peptide")))
    by_number = {}
    for row in mztab_rows(awkward / "psms.mztab"):
        placed["mztab"].add((row["accession"], row["sequence"]))
        assert re.sub("[^A-Z]", "", row["opt_global_proforma"]) == row["sequence"]
        assert by_number.setdefault(row["PSM_ID"], row["sequence"]) == row["sequence"]
    assert placed["mzid"] == placed["pepxml"] == placed["mztab"]
    targets = [(name, peptide) for name, peptide in placed["mzid"] if name in proteins]
    assert all(peptide in proteins[name] for name, peptide in targets)
    assert sum(name.startswith("TWIN") and "L" in peptide for name, peptide in targets) > 3


def test_the_search_space_is_declared_in_full(awkward):
    mzid, pepxml = (etree.parse(awkward / name) for name in ("psms.mzid", "psms.pep.xml"))
    sites = [it.text for it in mzid.iterfind(".//{*}SiteRegexp")]
    assert sites == ["(?<=[KR])(?![P])", "(?<=[E])"]
    rules = [it.values() for it in pepxml.getroot()[0].iterfind(".//{*}specificity")]
    assert rules == [["C", "KR", "P"], ["C", "E", ""]]

    rule = mzid.find(".//{*}SearchModification[@residues='Q']/{*}SpecificityRules/{*}cvParam")
    assert rule.get("name") == "modification specificity peptide N-term"
    assert (
        pepxml.find(".//{*}aminoacid_modification[@aminoacid='Q']").get("peptide_terminus") == "n"
    )
    text = (awkward / "psms.mztab").read_text()
    assert re.search(r"Gln->pyro-Glu, \]\n.*-site\tQ\n.*-position\tAny N-term\n", text)


def test_mztab_has_what_jmztab_and_bibliospec_insist_on(awkward):
    text = (awkward / "psms.mztab").read_text()
    names = re.findall(r"(?m)^MTD\t.*\t\[\w+, [^,]+, ([^,]*),", text)
    assert "CHEMMOD:+3.217000" in text and len(names) > 10 and all(names)
    rows = mztab_rows(awkward / "psms.mztab")
    assert {row["opt_global_q_value"] is None for row in rows} == {False, True}
    for row in rows:
        own = row["opt_global_q_value"]
        assert row["search_engine_score[2]"] == (1 if own is None else own)
