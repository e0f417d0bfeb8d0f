//! `psms.mzid`, in mzIdentML 1.2: a result for each spectrum, ranked across its charges.

mod params;
mod peptide;
mod protocol;

use std::io::{self, Write};

use rustc_hash::FxHashMap;
use trellis_core::chemistry::mass;

use self::params::Param;
use super::proteins::named_proteins;
use super::sources::sources;
use super::space::Space;
use super::spellings::{Spelling, spellings};
use super::vocabulary::{self as cv, Term};
use crate::markup::{Xml, file_uri};
use crate::names::{accession, scores};
use crate::sites;
use confidence::FDR;
use psms::{Origin, Psm, Results, SpectrumInfo};

const DESCRIPTION: Term = Term("MS:1001088", "protein description");
const TITLE: Term = Term("MS:1000796", "spectrum title");
const SCAN: Term = Term("MS:1000797", "peak list scans");
const START_TIME: Term = Term("MS:1000016", "scan start time");
const STATISTIC: Term = Term("MS:1001143", "PSM-level search engine specific statistic");
const FASTA: Term = Term("MS:1001348", "FASTA format");

/// The position of each peptidoform's first spelling among the peptides.
type Peptides = FxHashMap<Box<[u8]>, usize>;

pub(crate) fn write(
    out: &mut (impl Write + Send),
    results: &Results,
    has_fdr: bool,
) -> io::Result<()> {
    // The vocabulary's rules allow only the terms of named programs here, and trellis has none.
    let (version, software) = (Xml(&results.search.version), r#"<userParam name="trellis"/>"#);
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
    let space = Space::of(&results.search.index);
    let peptides = write_sequences(out, results, &space)?;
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
    let has_q_values = has_fdr && results.matches.spectra() > 0;
    protocol::write(out, &results.search, &space, has_q_values)?;
    writeln!(out, "<DataCollection>")?;
    write_inputs(out, results, &space)?;
    writeln!(out, "<AnalysisData>\n<SpectrumIdentificationList id=\"psms\">")?;
    results.matches.each(results.matches.blocks(), |block| {
        let mut spectra = block.spectra.iter().zip(block.by_spectrum());
        spectra.try_for_each(|matched| write_result(out, results, matched, &peptides, has_q_values))
    })?;
    writeln!(out, "</SpectrumIdentificationList>\n</AnalysisData>\n</DataCollection>\n</MzIdentML>")
}

fn protein_id(protein: u32, is_decoy: bool) -> String {
    format!("{}_{protein}", if is_decoy { "decoy" } else { "protein" })
}

/// Calls `write` with each spelling of each peptidoform and its number, in order of their first PSMs.
/// A first call fills `numbers`, and a later one finds them there.
fn each_spelling(
    Results { search, matches, .. }: &Results,
    numbers: &mut Peptides,
    mut write: impl FnMut(usize, &Psm, &Spelling) -> io::Result<()> + Send,
) -> io::Result<()> {
    let mut next = 0;
    matches.each(matches.blocks(), |block| {
        for psm in &block.psms {
            if *numbers.entry(psm.codes.clone()).or_insert(next) == next {
                for spelling in spellings(&search.index.alphabet, psm) {
                    write(next, psm, &spelling)?;
                    next += 1;
                }
            }
        }
        Ok(())
    })
}

fn write_sequences(
    out: &mut (impl Write + Send),
    results: &Results,
    space: &Space,
) -> io::Result<Peptides> {
    let (alphabet, mut numbers) = (&results.search.index.alphabet, Peptides::default());
    writeln!(out, "<SequenceCollection>")?;
    for (id, is_decoy) in named_proteins(results)? {
        let (protein, id) = (&results.proteins[&id], protein_id(id, is_decoy));
        let (name, length) = (accession(protein, is_decoy), protein.length);
        let (name, about) = (Xml(&name), Param::text(DESCRIPTION, &protein.description));
        writeln!(
            out,
            r#" <DBSequence id="{id}" accession="{name}" searchDatabase_ref="database" length="{length}">{about}</DBSequence>"#
        )?;
    }
    each_spelling(results, &mut numbers, |number, psm, Spelling { sequence, .. }| {
        writeln!(
            out,
            r#" <Peptide id="peptide_{number}"><PeptideSequence>{sequence}</PeptideSequence>"#
        )?;
        peptide::write_modifications(out, (alphabet, space), psm.peptidoform(), sequence)?;
        writeln!(out, " </Peptide>")
    })?;
    each_spelling(results, &mut numbers, |number, psm, spelling| {
        for (nth, &Origin { protein, start, before, after, .. }) in
            spelling.origins.iter().enumerate()
        {
            let (protein, is_decoy) = (protein_id(protein, psm.is_decoy), psm.is_decoy);
            let (first, last) = (start + 1, start as usize + psm.peptidoform().residues().len());
            let (before, after) = (char::from(before), char::from(after));
            writeln!(
                out,
                r#" <PeptideEvidence id="evidence_{number}_{nth}" peptide_ref="peptide_{number}" dBSequence_ref="{protein}" start="{first}" end="{last}" pre="{before}" post="{after}" isDecoy="{is_decoy}"/>"#
            )?;
        }
        Ok(())
    })?;
    writeln!(out, "</SequenceCollection>")?;
    Ok(numbers)
}

fn write_inputs(out: &mut impl Write, results: &Results, space: &Space) -> io::Result<()> {
    let location = file_uri(&space.database);
    let (location, name) = (Xml(&location), Xml(&space.database));
    let (proteins, fasta) = (space.proteins, Param::flag(FASTA));
    writeln!(
        out,
        r#"<Inputs>
 <SearchDatabase id="database" location="{location}" numDatabaseSequences="{proteins}">
  <FileFormat>{fasta}</FileFormat>
  <DatabaseName><userParam name="{name}"/></DatabaseName>
 </SearchDatabase>"#
    )?;
    for (file, source) in sources(results)?.iter().enumerate() {
        let location = file_uri(&source.location);
        let (location, name) = (Xml(&location), Xml(&source.stem));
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
    (spectrum, psms): (&SpectrumInfo, &[Psm]),
    peptides: &Peptides,
    has_q_values: bool,
) -> io::Result<()> {
    let (file, index, id) = (spectrum.file, spectrum.index, Xml(&spectrum.native_id));
    writeln!(
        out,
        r#" <SpectrumIdentificationResult id="result_{file}_{index}" spectrumID="{id}" spectraData_ref="file_{file}">"#
    )?;
    let mut ranked: Vec<&Psm> = psms.iter().collect();
    ranked.sort_by(|a, b| a.peptide_number.cmp(&b.peptide_number).then(Psm::best_first(a, b)));
    // Each peptide of the spectrum has a rank 1, and the spellings of a PSM share its rank.
    let ranked = ranked.chunk_by(|a, b| Psm::compete(a, b)).flat_map(|it| (1..).zip(it));
    let items = ranked.flat_map(|(rank, &psm)| {
        let spelled = (peptides[&psm.codes]..).zip(spellings(&results.search.index.alphabet, psm));
        spelled.map(move |(peptide, spelling)| (rank, psm, peptide, spelling))
    });
    for (item, (rank, psm, peptide, spelling)) in (1..).zip(items) {
        let charge = psm.charge;
        let (observed, calculated) = (psm.precursor_mz, mass::mz(psm.mass, charge));
        let passes = !has_q_values || psm.q_value.is_some_and(|q_value| q_value <= FDR);
        writeln!(
            out,
            r#"  <SpectrumIdentificationItem id="psm_{file}_{index}_{item}" rank="{rank}" chargeState="{charge}" peptide_ref="peptide_{peptide}" experimentalMassToCharge="{observed:.6}" calculatedMassToCharge="{calculated:.6}" passThreshold="{passes}">"#
        )?;
        for nth in 0..spelling.origins.len() {
            writeln!(
                out,
                r#"   <PeptideEvidenceRef peptideEvidence_ref="evidence_{peptide}_{nth}"/>"#
            )?;
        }
        writeln!(out, "   {}", Param::number(cv::SCORE, psm.score))?;
        if let Some(q_value) = psm.q_value {
            writeln!(out, "   {}", Param::number(cv::Q_VALUE, q_value))?;
        } else if !has_q_values {
            // OpenMS drops an item that has neither of these terms.
            writeln!(out, "   {}", Param::number(STATISTIC, psm.score))?;
        }
        for (name, value) in scores(results.search.settings.score, psm) {
            writeln!(
                out,
                r#"   <userParam name="trellis:{name}" value="{value:?}" type="xsd:double"/>"#
            )?;
        }
        // The vocabulary has terms only for the site scores of named programs.
        for (name, text) in sites::named(&results.search.index.alphabet, psm) {
            writeln!(
                out,
                r#"   <userParam name="trellis:{name}" value="{text}" type="xsd:string"/>"#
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
