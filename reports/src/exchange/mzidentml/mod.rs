//! `psms.mzid`, in mzIdentML 1.2: a result for each spectrum, ranked across its charges.

mod params;
mod protocol;

use std::collections::BTreeSet;
use std::io::{self, Write};

use rustc_hash::FxHashMap;
use trellis_core::chemistry::{Peptidoform, mass};

use self::params::{Param, Unimod};
use super::sources::sources;
use super::space::{Space, is_terminus, placed};
use super::vocabulary::{self as cv, Term};
use crate::markup::{FileUri, Xml};
use crate::names::{accession, scores};
use confidence::FDR;
use psms::{Origin, Psm, Results};

const DESCRIPTION: Term = Term("MS:1001088", "protein description");
const TITLE: Term = Term("MS:1000796", "spectrum title");
const SCAN: Term = Term("MS:1001115", "scan number(s)");
const START_TIME: Term = Term("MS:1000016", "scan start time");
const FASTA: Term = Term("MS:1001348", "FASTA format");

/// The number of each distinct peptidoform.
type PeptideNumbers<'a> = FxHashMap<Peptidoform<'a>, usize>;

pub(crate) fn write(out: &mut impl Write, results: &Results) -> io::Result<()> {
    let (version, software) = (Xml(&results.search.version), Param::text(cv::SOFTWARE, "trellis"));
    writeln!(
        out,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.2" id="trellis_results" version="1.2.0">
<cvList>
 <cv id="PSI-MS" fullName="PSI-MS" uri="https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"/>
 <cv id="UNIMOD" fullName="UNIMOD" uri="http://www.unimod.org/obo/unimod.obo"/>
 <cv id="UO" fullName="Unit Ontology" uri="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<AnalysisSoftwareList>
 <AnalysisSoftware id="trellis" name="trellis" version="{version}"><SoftwareName>{software}</SoftwareName></AnalysisSoftware>
</AnalysisSoftwareList>"#
    )?;
    let peptides = write_sequences(out, results)?;
    writeln!(
        out,
        r#"<AnalysisCollection>
 <SpectrumIdentification id="search" spectrumIdentificationProtocol_ref="protocol" spectrumIdentificationList_ref="psms">"#
    )?;
    for file in 0..results.search.files.len() {
        writeln!(out, r#"  <InputSpectra spectraData_ref="file_{file}"/>"#)?;
    }
    writeln!(
        out,
        r#"  <SearchDatabaseRef searchDatabase_ref="database"/>
 </SpectrumIdentification>
</AnalysisCollection>"#
    )?;
    let space = Space::of(&results.search.index);
    let has_q_values = results.psms.iter().any(|psm| psm.q_value.is_some());
    protocol::write(out, &results.search, &space, has_q_values)?;
    writeln!(out, "<DataCollection>")?;
    write_inputs(out, results, &space)?;
    writeln!(out, "<AnalysisData>\n<SpectrumIdentificationList id=\"psms\">")?;
    for psms in results.by_spectrum() {
        write_result(out, results, psms, &peptides, has_q_values)?;
    }
    writeln!(out, "</SpectrumIdentificationList>\n</AnalysisData>\n</DataCollection>\n</MzIdentML>")
}

fn protein_id(protein: u32, is_decoy: bool) -> String {
    format!("{}_{protein}", if is_decoy { "decoy" } else { "protein" })
}

fn write_sequences<'a>(
    out: &mut impl Write,
    results: &'a Results,
) -> io::Result<PeptideNumbers<'a>> {
    let (mut numbers, mut distinct) = (PeptideNumbers::default(), Vec::new());
    let mut proteins = BTreeSet::new();
    for psm in &results.psms {
        numbers.entry(psm.peptidoform()).or_insert_with(|| {
            proteins.extend(psm.origins.iter().map(|origin| (origin.protein, psm.is_decoy)));
            distinct.push(psm);
            distinct.len() - 1
        });
    }
    writeln!(out, "<SequenceCollection>")?;
    for (id, is_decoy) in proteins {
        let (protein, id) = (&results.proteins[&id], protein_id(id, is_decoy));
        let (name, length) = (accession(protein, is_decoy), protein.length);
        let (name, about) = (Xml(&name), Param::text(DESCRIPTION, &protein.description));
        writeln!(
            out,
            r#" <DBSequence id="{id}" accession="{name}" searchDatabase_ref="database" length="{length}">{about}</DBSequence>"#
        )?;
    }
    let alphabet = &results.search.index.alphabet;
    for (number, psm) in distinct.iter().enumerate() {
        let sequence = alphabet.sequence(psm.peptidoform());
        writeln!(
            out,
            r#" <Peptide id="peptide_{number}"><PeptideSequence>{sequence}</PeptideSequence>"#
        )?;
        for (place, letter, modification) in placed(alphabet, psm.peptidoform()) {
            let added = modification.mass;
            write!(
                out,
                r#"  <Modification location="{place}" monoisotopicMassDelta="{added:.6}""#
            )?;
            if !is_terminus(letter) {
                write!(out, r#" residues="{}""#, char::from(letter))?;
            }
            writeln!(out, ">{}</Modification>", Unimod(modification))?;
        }
        writeln!(out, " </Peptide>")?;
    }
    for (number, psm) in distinct.iter().enumerate() {
        for (nth, &Origin { protein, start, before, after, .. }) in psm.origins.iter().enumerate() {
            let (protein, is_decoy) = (protein_id(protein, psm.is_decoy), psm.is_decoy);
            let (first, last) = (start + 1, start as usize + psm.peptidoform().residues().len());
            let (before, after) = (char::from(before), char::from(after));
            writeln!(
                out,
                r#" <PeptideEvidence id="evidence_{number}_{nth}" peptide_ref="peptide_{number}" dBSequence_ref="{protein}" start="{first}" end="{last}" pre="{before}" post="{after}" isDecoy="{is_decoy}"/>"#
            )?;
        }
    }
    writeln!(out, "</SequenceCollection>")?;
    Ok(numbers)
}

fn write_inputs(out: &mut impl Write, results: &Results, space: &Space) -> io::Result<()> {
    let (location, name) = (FileUri(&space.database), Xml(&space.database));
    let (proteins, fasta) = (space.proteins, Param::flag(FASTA));
    writeln!(
        out,
        r#"<Inputs>
 <SearchDatabase id="database" location="{location}" numDatabaseSequences="{proteins}">
  <FileFormat>{fasta}</FileFormat>
  <DatabaseName><userParam name="{name}"/></DatabaseName>
 </SearchDatabase>"#
    )?;
    for (file, source) in sources(results).iter().enumerate() {
        let (location, name) = (FileUri(source.path), Xml(&source.stem));
        let (format, ids) = (Param::flag(source.format()), Param::flag(source.id_format()));
        writeln!(
            out,
            r#" <SpectraData id="file_{file}" name="{name}" location="{location}">
  <FileFormat>{format}</FileFormat>
  <SpectrumIDFormat>{ids}</SpectrumIDFormat>
 </SpectraData>"#
        )?;
    }
    writeln!(out, "</Inputs>")
}

fn write_result(
    out: &mut impl Write,
    results: &Results,
    psms: &[Psm],
    peptides: &PeptideNumbers,
    has_q_values: bool,
) -> io::Result<()> {
    let spectrum = results.spectrum(&psms[0]);
    let (file, index, id) = (spectrum.file, spectrum.index, Xml(&spectrum.native_id));
    writeln!(
        out,
        r#" <SpectrumIdentificationResult id="result_{file}_{index}" spectrumID="{id}" spectraData_ref="file_{file}">"#
    )?;
    let mut ranked: Vec<&Psm> = psms.iter().collect();
    ranked.sort_by(|a, b| Psm::best_first(a, b));
    for (rank, psm) in (1..).zip(ranked) {
        let (peptide, charge) = (peptides[&psm.peptidoform()], psm.charge);
        let (observed, calculated) = (psm.precursor_mz, mass::mz(psm.mass, charge));
        let passes = !has_q_values || psm.q_value.is_some_and(|q_value| q_value <= FDR);
        writeln!(
            out,
            r#"  <SpectrumIdentificationItem id="psm_{file}_{index}_{rank}" rank="{rank}" chargeState="{charge}" peptide_ref="peptide_{peptide}" experimentalMassToCharge="{observed:.6}" calculatedMassToCharge="{calculated:.6}" passThreshold="{passes}">"#
        )?;
        for nth in 0..psm.origins.len() {
            writeln!(
                out,
                r#"   <PeptideEvidenceRef peptideEvidence_ref="evidence_{peptide}_{nth}"/>"#
            )?;
        }
        writeln!(out, "   {}", Param::number(cv::SCORE, psm.score))?;
        if let Some(q_value) = psm.q_value {
            writeln!(out, "   {}", Param::number(cv::Q_VALUE, q_value))?;
        }
        for (name, value) in scores(results.search.settings.score, psm) {
            writeln!(
                out,
                r#"   <userParam name="trellis:{name}" value="{value:?}" type="xsd:double"/>"#
            )?;
        }
        writeln!(out, "  </SpectrumIdentificationItem>")?;
    }
    writeln!(out, "  {}", Param::text(SCAN, &spectrum.scan.to_string()))?;
    if !spectrum.title.is_empty() {
        writeln!(out, "  {}", Param::text(TITLE, &spectrum.title))?;
    }
    if let Some(seconds) = spectrum.retention_seconds {
        writeln!(out, "  {}", Param::number(START_TIME, seconds).unit(params::SECOND))?;
    }
    writeln!(out, " </SpectrumIdentificationResult>")
}
