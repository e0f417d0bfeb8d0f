"""Our terms against the PSI-MS vocabulary and mzIdentML's rules for it, and our table of Unimod."""

import gzip
import re
import subprocess
import sys

import pytest
from common import ALL_FORMATS, DATA, FASTA, ROOT, records, trellis
from lxml import etree

SCHEMAS = DATA / "schemas"
# These hold only in a file that declares peptide-level scoring or site localisation.
CONDITIONAL = ("PeptideLevelStats", "ModLocalization")

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="set TRELLIS_DATA to the public data")


@pytest.fixture(scope="module")
def terms():
    """The name and the parents of every term that is not obsolete."""
    found = {}
    with gzip.open(SCHEMAS / "psi-ms.obo.gz", "rt", encoding="utf-8") as text:
        for stanza in text.read().split("\n[Term]\n")[1:]:
            accession, name = re.match("id: (.*)\nname: (.*)", stanza).groups()
            if "\nis_obsolete: true" not in stanza:
                found[accession] = name, re.findall(r"\nis_a: (\S+)", stanza)
    unimod = etree.fromstring(gzip.decompress((SCHEMAS / "unimod.xml.gz").read_bytes()))
    for mod in unimod.iterfind(".//{*}mod"):
        found[f"UNIMOD:{mod.get('record_id')}"] = mod.get("title"), ["UNIMOD:0"]
    return found


@pytest.fixture(params=["simulated", "real", "--decoys=none", "--specificity=none"])
def results(request, tmp_path):
    if not request.param.startswith("--"):
        return request.getfixturevalue(request.param)
    # The name of the file does not tell its format.
    (tmp_path / "run").write_text("".join(records()[:40]))
    flags = [request.param, "--enzyme=lys-n,[E]|{P}", "--max-length=9", "--no-rescore"]
    flags += ["--precursor-tolerance=3Da", "--variable-mod=Methyl@protein-cterm", ALL_FORMATS]
    trellis("search", tmp_path / "run", "--fasta", FASTA, *flags, "--out", tmp_path / "out")
    return tmp_path / "out"


def ancestors(accession, terms):
    parents = terms[accession][1] if accession in terms else []
    return {*parents}.union(*(ancestors(parent, terms) for parent in parents))


def allows(choice, accession, terms):
    named = choice.get("termAccession")
    is_child = choice.get("allowChildren") == "true" and named in ancestors(accession, terms)
    return is_child or (choice.get("useTerm") == "true" and accession == named)


def term_lists(tree):
    """Each distinct path in lower case, with the terms of an element there."""
    found = set()
    for element in tree.iter():
        if params := element.findall("{*}cvParam") + element.findall("{*}userParam"):
            names = [etree.QName(it).localname for it in [element, *element.iterancestors()]]
            accessions = tuple(filter(None, (param.get("accession") for param in params)))
            found.add(("/" + "/".join(reversed(names)).lower(), accessions))
    return found


def test_mzidentml_obeys_the_rules_of_its_vocabulary_but_for_the_software_name(results, terms):
    tree = etree.parse(results / "psms.mzid")
    for accession, name in {
        (param.get("accession"), param.get("name")) for param in tree.iterfind(".//{*}cvParam")
    }:
        assert terms[accession][0] == name

    mapping = etree.parse(SCHEMAS / "mzIdentML-mapping_1.2.0.xml").findall(".//CvMappingRule")
    obeyed, broken = set(), set()
    for path, accessions in term_lists(tree):
        rules = [
            rule
            for rule in mapping
            if rule.get("cvElementPath").lower() == f"{path}/cvparam/@accession"
            and not rule.get("id").startswith(CONDITIONAL)
        ]
        choices = [choice for rule in rules for choice in rule.iterfind("CvTerm")]
        for accession in accessions:
            assert any(allows(it, accession, terms) for it in choices), (path, accession)
        for rule in (rule for rule in rules if rule.get("requirementLevel") == "MUST"):
            met = [any(allows(it, one, terms) for one in accessions) for it in rule.iter("CvTerm")]
            logic = {"OR": any(met), "AND": all(met), "XOR": sum(met) == 1}
            (obeyed if logic[rule.get("cvTermsCombinationLogic")] else broken).add(rule.get("id"))
    # This rule takes only the terms of named programs, and trellis has none. The term for a custom
    # tool is not among them.
    assert broken == {"SoftwareName_must_rule"}
    assert "MS:1001456" not in ancestors("MS:1000799", terms)
    assert "SpectrumIdentificationProtocolThreshold_must_rule" in obeyed and len(obeyed) >= 8


def test_mztab_uses_real_terms(results, terms):
    text = (results / "psms.mztab").read_text()
    used = set(re.findall(r"\[(?:MS|UNIMOD), ([^,]+), ([^,]+),", text))
    assert len(used) > 5 and {(accession, terms[accession][0]) for accession, _ in used} == used


def test_the_table_of_unimod_is_what_its_generator_writes():
    folder = ROOT / "trellis-core/src/space/unimod"
    command = [sys.executable, folder / "generate.py", SCHEMAS / "unimod.xml.gz"]
    assert subprocess.check_output(command) == (folder / "table.tsv").read_bytes()
