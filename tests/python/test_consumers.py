"""The exchange files of an awkward search, as OpenMS and psm_utils load them."""

import gzip
import multiprocessing
import re
import socket
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import pyopenms
import pytest
from common import ALL_FORMATS, FASTA, ODD_FILE, PROTON, records, summary, table, trellis
from lxml import etree
from psims.controlled_vocabulary import controlled_vocabulary, unimod
from psm_utils.io import read_file
from pyteomics import mztab, proforma
from test_formats import path_of, validate

FILES = ["a/my run é.mgf", "b/my run é.mgf", "c/other.mgf"]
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
# Whether OpenMS calls a hit a decoy. From a pepXML file without decoys it takes no label.
LABELS = {"target": False, "decoy": True, None: False}
SWAP_I_AND_L = str.maketrans("IL", "LI")


class Hit(NamedTuple):
    """What a tool must learn of a PSM. `spectrum` is all that the tool keeps of its file, scan
    and id. The mass is the peptide's."""

    spectrum: tuple[str, ...]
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
    expected = list(expected)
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
    """Two enzymes and three files, two of one name. Scan numbers repeat within and between the
    files. One spectrum has two precursors of the same charge."""
    lab = tmp_path_factory.mktemp("awkward")
    write_fasta(lab / "db.fasta", proteins)
    # psm_utils takes time in the square of the size of an mzIdentML file.
    made_up = [[peptide] for peptide in MODIFIED] + [["QYPSHGTVAR", "MSTGAVNDFK"]]
    spectra = records()[:46] + [perfect_record(it, at) for at, it in enumerate(made_up)]
    for third, name in enumerate(FILES):
        (lab / name).parent.mkdir()
        with open(lab / name, "w") as out:
            for at, record in enumerate(spectra[third::3]):
                out.write(re.sub(r"SCANS=\d+", f"SCANS={third + 7 + at // 2}", record))
    flags = [f"--variable-mod={rule}" for rule in MODIFICATIONS]
    flags += ["--enzyme=trypsin,[E]|[X]", "--max-length=30", "--precursor-tolerance=1.5Da"]
    flags += ["--fasta=db.fasta", "--top=2", "--no-rescore", "--no-report", ALL_FORMATS]
    done = trellis("search", *FILES, *flags, "--out=my results", cwd=lab)
    assert "percolator -Y 'my results/psms.pin'" in done.stderr
    rows = table(lab / "my results/psms.tsv")
    assert {row["peptide"] for row in rows if row["q_value"]} > set(MODIFIED)
    assert any(row["other_spellings"] for row in rows)
    return lab / "my results"


def our_hits(results, known_by, with_twins=True, only_winners=False):
    """`known_by` names columns, or `base` and `run`: a file's location and name without `.mgf`."""
    for row in table(results / "psms.tsv"):
        base = (results.parent / row["file"]).with_suffix("")
        row |= {"base": str(base), "run": base.name}
        for sequence in [row["sequence"], *(row["other_spellings"].split(";") * with_twins)]:
            if sequence and (row["q_value"] or not only_winners):
                yield Hit(
                    tuple(row[name] for name in known_by.split()),
                    int(row["charge"]),
                    sequence,
                    row["is_decoy"] == "true",
                    float(row["precursor_mz"]),
                    float(row["peptide_mass"]),
                )


def text_of(value):
    """pyOpenMS gives text beyond ASCII as bytes of Latin-1."""
    return value.decode("latin-1") if isinstance(value, bytes) else value


def openms_hits(path):
    runs, spectra = [], pyopenms.PeptideIdentificationList()
    is_mzid = path.suffix == ".mzid"
    (pyopenms.MzIdentMLFile() if is_mzid else pyopenms.PepXMLFile()).load(str(path), runs, spectra)
    keys = ["MS:1000796", "MS:1000797"] if is_mzid else ["base_name"]
    found = []
    for spectrum in spectra:
        place = tuple(text_of(spectrum.getMetaValue(key)) for key in [*keys, "spectrum_reference"])
        for hit in spectrum.getHits():
            peptide, is_decoy = hit.getSequence(), LABELS[hit.getMetaValue("target_decoy")]
            query = place, hit.getCharge(), peptide.toUnmodifiedString(), is_decoy
            found.append(Hit(*query, spectrum.getMZ(), peptide.getMonoWeight()))
    return found


def in_openms(path):
    """In a process of its own: OpenMS remembers the unknown modifications of earlier files."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(openms_hits, [path])


def assert_openms_loads_pepxml(results):
    found = with_protons(in_openms(results / "psms.pep.xml"))
    # It keeps the native id in place of the scan number.
    assert_same(found, our_hits(results, "base native_id"))


def assert_openms_loads_mzidentml(results, only_winners=True):
    # It keeps the PSMs that have a q-value, if any has, and does not keep the file of each.
    ours = our_hits(results, "title scan native_id", only_winners=only_winners)
    assert_same(in_openms(results / "psms.mzid"), ours)


def test_openms_loads_pepxml_and_mzidentml(awkward):
    assert_openms_loads_pepxml(awkward)
    assert_openms_loads_mzidentml(awkward)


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
    assert_openms_loads_pepxml(results)
    validate(results)


@pytest.mark.parametrize(
    ("flags", "shifts"),
    [
        # Unimod has these on the residue or terminus, but not with this limit.
        (
            "--enzyme=trypsin/p Deamidated@nterm:Q Oxidation@nterm:P "
            "cterm:K+8.014199 Methyl@protein-cterm",
            ["Q[+0.984016]", "P[+15.994915]", "K[+8.014199]", "-[+14.015650]"],
        ),
        # These add to a fixed one.
        (
            "--preset=tmt Acetyl@K Acetyl@protein-nterm Oxidation@C",
            ["K[+271.173497]", "[+271.173497]-", "C[+73.016379]"],
        ),
        (
            "Pyro-carbamidomethyl@nterm:C Ammonia-loss@nterm:C",
            ["C[+97.016379]", "C[+39.994915]"],
        ),
    ],
)
def test_openms_gets_the_masses_of_limited_and_stacked_modifications(tmp_path, flags, shifts):
    flags = [it if it.startswith("--") else f"--variable-mod={it}" for it in flags.split()]
    results = small_search(tmp_path, simulated_proteins(), "--top=9", "--decoys=none", *flags)
    peptides = (results / "psms.tsv").read_text()
    assert [shift for shift in shifts if shift not in peptides] == []
    assert_openms_loads_mzidentml(results, only_winners=False)
    assert_openms_loads_pepxml(results)
    validate(results)


def test_no_format_names_a_modification_where_unimod_lacks_the_site(tmp_path):
    flags = ["--top=4", "--decoys=none", "--variable-mod=Ammonia-loss@NST"]
    results = small_search(tmp_path, simulated_proteins(), *flags)
    assert_openms_loads_mzidentml(results, only_winners=False)
    named = defaultdict(set)
    for it in etree.parse(results / "psms.mzid").iterfind(".//*[@residues]"):
        named[it[-1].get("accession")].add(it.get("residues"))
    assert (named["UNIMOD:385"], named["MS:1001460"]) == ({"N"}, {"S", "T"})
    pepxml = etree.parse(results / "psms.pep.xml")
    assert {it.get("mass") for it in pepxml.iterfind(".//*[@id='UNIMOD:385']")} == {"97.016378"}
    declared = pepxml.iterfind(".//*[@description='Ammonia-loss']")
    assert [it.get("aminoacid") for it in declared] == ["N"]
    sites = defaultdict(set)
    for row in mztab_rows(results / "psms.mztab"):
        for place, name in re.findall(r"(\d+)-([^,]+)", row["modifications"] or ""):
            sites[name].add(row["sequence"][int(place) - 1])
    assert (sites["UNIMOD:385"], sites["CHEMMOD:-17.026549"]) == ({"N"}, {"S", "T"})


def test_openms_gets_pyro_glu_from_mzidentml_without_decoys_and_beside_a_modified_terminus(
    tmp_path,
):
    flags = ["--decoys=none", "--fixed-mod=pyro-Glu@nterm:Q", "--variable-mod=Acetyl@nterm"]
    results = small_search(tmp_path, simulated_proteins(), "--top=9", *flags)
    starts = {row["peptide"].partition("Q[-17")[0] for row in table(results / "psms.tsv")}
    assert starts >= {"", "[+42.010565]-"}
    assert_openms_loads_mzidentml(results, only_winners=False)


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
    assert any(hit.is_decoy for hit in our_hits(results, "scan"))
    assert_openms_loads_pepxml(results)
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


def psm_utils_hit(psm, spectrum, excess=0):
    peptide = psm.peptidoform
    query = spectrum, psm.get_precursor_charge(), peptide.sequence, psm.is_decoy
    return Hit(*query, psm.precursor_mz, peptide.theoretical_mass - excess)


def test_psm_utils_loads_mzidentml(awkward, offline):
    psms = read_file(awkward / "psms.mzid", filetype="mzid")
    # It keeps no scan number, and of a file only the name.
    found = [
        psm_utils_hit(psm, (psm.run, psm.metadata["mzid_spectrum_id"], psm.spectrum_id))
        for psm in psms
    ]
    assert_same(found, our_hits(awkward, "run native_id title"))


def test_psm_utils_loads_pepxml(awkward, offline):
    psms = read_file(awkward / "psms.pep.xml", filetype="pepxml")
    # It reads no decoy labels from pepXML, and takes the mass of a modified terminus, which by the
    # schema includes the H or OH, for that of the modification.
    psms.find_decoys("^decoy_")
    found = []
    for psm in psms:
        ends = psm.peptidoform.properties
        excess = 1.007825 * len(ends["n_term"]) + 17.00274 * len(ends["c_term"])
        spectrum = psm.provenance_data["start_scan"], psm.spectrum_id
        found.append(psm_utils_hit(psm, spectrum, excess))
    # It keeps no file.
    assert_same(with_protons(found), our_hits(awkward, "scan native_id"))


def test_psm_utils_loads_the_pin(awkward, offline):
    found = []
    for psm in read_file(awkward / "psms.pin", filetype="percolator"):
        mass, charge = float(psm.rescoring_features["mass"]), psm.get_precursor_charge()
        psm.precursor_mz = mass / charge + PROTON
        stem, position, scan, *_ = psm.spectrum_id.split("_")
        file = dict(zip(["my run é", "my run é-2", "other"], FILES, strict=True))[stem]
        found.append(psm_utils_hit(psm, (file, scan, position)))
    # The pin has further candidates.
    assert_within(found, our_hits(awkward, "file scan spectrum_index", with_twins=False))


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


def test_a_location_that_must_be_encoded_draws_a_warning(awkward, simulated):
    def warnings(results):
        return [note for note in summary(results)["notes"] if "percent-encode" in note]

    assert warnings(awkward) == []
    (only,) = warnings(simulated)
    assert f"{simulated.parent / ODD_FILE} and 1 more" in only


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
