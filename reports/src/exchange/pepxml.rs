//! `psms.pep.xml`, in pepXML 1.22: a run for each file, and a query for each spectrum and charge.

use std::io::{self, Write};

use trellis_core::chemistry::{Alphabet, Modification, N_TERM, mass};

use super::sources::{Source, sources};
use super::space::{Space, is_terminus};
use crate::markup::Xml;
use crate::names::{accession, scores};
use psms::{Origin, Psm, Results};

/// The schema lists the engines that a file may name. This is the one that defined XCorr.
const ENGINE: &str = "SEQUEST";
/// The mass of a terminus includes its H or OH.
const N_TERMINUS: f64 = mass::AMMONIA - mass::AMINO;
const C_TERMINUS: f64 = mass::WATER - N_TERMINUS;

pub(crate) fn write(out: &mut impl Write, results: &Results) -> io::Result<()> {
    let date = chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Secs, true);
    writeln!(
        out,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<msms_pipeline_analysis xmlns="http://regis-web.systemsbiology.net/pepXML" date="{date}" summary_xml="psms.pep.xml">"#
    )?;
    let space = Space::of(&results.search.index);
    let mut number = 0;
    for source in sources(results) {
        let (stem, extension) = (Xml(&source.stem), Xml(source.extension));
        writeln!(
            out,
            r#"<msms_run_summary base_name="{stem}" raw_data_type="raw" raw_data=".{extension}">"#
        )?;
        write_enzyme(out, &space)?;
        write_search(out, results, &space, &source)?;
        for hits in source.psms.chunk_by(|a, b| (a.spectrum, a.charge) == (b.spectrum, b.charge)) {
            number += 1;
            write_query(out, results, &source, number, hits)?;
        }
        writeln!(out, "</msms_run_summary>")?;
    }
    writeln!(out, "</msms_pipeline_analysis>")
}

fn write_enzyme(out: &mut impl Write, space: &Space) -> io::Result<()> {
    let fidelity = ["nonspecific", "semispecific", "specific"][usize::from(space.specific_ends)];
    writeln!(
        out,
        r#" <sample_enzyme name="{}" fidelity="{fidelity}">"#,
        Xml(space.enzyme.as_str())
    )?;
    if let Some(enzyme) = space.enzyme.named() {
        write!(out, r#"  <specificity sense="{}" cut="{}""#, enzyme.side, enzyme.cut)?;
        if !enzyme.no_cut.is_empty() {
            write!(out, r#" no_cut="{}""#, enzyme.no_cut)?;
        }
        writeln!(out, "/>")?;
    }
    writeln!(out, " </sample_enzyme>")
}

fn write_search(
    out: &mut impl Write,
    results: &Results,
    space: &Space,
    source: &Source,
) -> io::Result<()> {
    let (stem, version) = (Xml(&source.stem), Xml(&results.search.version));
    let (database, enzyme) = (Xml(&space.database), Xml(space.enzyme.as_str()));
    let Space { proteins, missed_cleavages, specific_ends, .. } = space;
    writeln!(
        out,
        r#" <search_summary base_name="{stem}" search_engine="{ENGINE}" search_engine_version="trellis {version}" precursor_mass_type="monoisotopic" fragment_mass_type="monoisotopic" search_id="1">
  <search_database local_path="{database}" size_in_db_entries="{proteins}" type="AA"/>
  <enzymatic_search_constraint enzyme="{enzyme}" max_num_internal_cleavages="{missed_cleavages}" min_number_termini="{specific_ends}"/>"#
    )?;
    // The schema wants those of residues first.
    let mut modifications = space.modifications.clone();
    modifications.sort_by_key(|&(letter, _)| is_terminus(letter));
    for (letter, modification) in modifications {
        write_searched_modification(out, &results.search.index.alphabet, letter, modification)?;
    }
    let settings = &results.search.settings;
    for (name, value) in [
        ("spectrum_file", source.path),
        ("score", &settings.score.to_string()),
        ("precursor_tolerance", &settings.precursor_tolerance.to_string()),
    ] {
        writeln!(out, r#"  <parameter name="{name}" value="{}"/>"#, Xml(value))?;
    }
    writeln!(out, " </search_summary>")
}

/// The mass of an unmodified residue or terminus.
fn plain_mass(letter: u8) -> f64 {
    mass::residue(letter).unwrap_or(if letter == N_TERM { N_TERMINUS } else { C_TERMINUS })
}

fn write_searched_modification(
    out: &mut impl Write,
    alphabet: &Alphabet,
    letter: u8,
    modification: &Modification,
) -> io::Result<()> {
    let carriers = (alphabet.symbols().iter())
        .filter(|symbol| symbol.letter == letter && symbol.modifications.contains(modification));
    let simplest = carriers.min_by_key(|symbol| symbol.modifications.len());
    let total = plain_mass(letter) + simplest.map_or(modification.mass, |symbol| symbol.shift());
    let yes = |flag| if flag { 'Y' } else { 'N' };
    let site = char::from(letter);
    if is_terminus(letter) {
        let protein = yes(modification.protein_terminal);
        write!(out, r#"  <terminal_modification terminus="{site}" protein_terminus="{protein}""#)?;
    } else {
        write!(out, r#"  <aminoacid_modification aminoacid="{site}""#)?;
    }
    let (added, variable) = (modification.mass, yes(!modification.fixed));
    write!(out, r#" massdiff="{added:.6}" mass="{total:.6}" variable="{variable}""#)?;
    if let Some((name, _)) = &modification.unimod {
        write!(out, r#" description="{}""#, Xml(name))?;
    }
    writeln!(out, "/>")
}

fn write_query(
    out: &mut impl Write,
    results: &Results,
    source: &Source,
    number: u64,
    hits: &[Psm],
) -> io::Result<()> {
    let (spectrum, charge) = (results.spectrum(&hits[0]), hits[0].charge);
    let (stem, id, mass) = (Xml(&source.stem), Xml(&spectrum.native_id), hits[0].observed_mass());
    // The schema gives a scan 32 bits.
    let (scan, short) = (spectrum.scan, u32::try_from(spectrum.scan).unwrap_or(0));
    write!(
        out,
        r#" <spectrum_query spectrum="{stem}.{scan:05}.{scan:05}.{charge}" spectrumNativeID="{id}" start_scan="{short}" end_scan="{short}" precursor_neutral_mass="{mass:.6}" assumed_charge="{charge}" index="{number}""#
    )?;
    if let Some(seconds) = spectrum.retention_seconds {
        write!(out, r#" retention_time_sec="{seconds:.3}""#)?;
    }
    writeln!(out, ">\n  <search_result>")?;
    hits.iter().try_for_each(|psm| write_hit(out, results, psm))?;
    writeln!(out, "  </search_result>\n </spectrum_query>")
}

fn write_hit(out: &mut impl Write, results: &Results, psm: &Psm) -> io::Result<()> {
    let alphabet = &results.search.index.alphabet;
    let protein = |origin: &Origin| {
        let name = accession(&results.proteins[&origin.protein], psm.is_decoy);
        let (name, before, after) = (Xml(&name), origin.before as char, origin.after as char);
        format!(r#"protein="{name}" peptide_prev_aa="{before}" peptide_next_aa="{after}""#)
    };
    let places = psm.origins.chunk_by(|a, b| a.protein == b.protein);
    let mut proteins = places.map(|places| protein(&places[0]));
    let count = proteins.clone().count();
    let first = proteins.next().unwrap_or_else(|| r#"protein="""#.into());
    let Psm { rank, mass, candidates, .. } = psm;
    let (sequence, difference) = (alphabet.sequence(psm.peptidoform()), psm.observed_mass() - mass);
    let (matched, ions) = (psm.drip.used_ions, psm.drip.used_ions + psm.drip.deletions);
    writeln!(
        out,
        r#"   <search_hit hit_rank="{rank}" peptide="{sequence}" {first} num_tot_proteins="{count}" num_matched_ions="{matched}" tot_num_ions="{ions}" calc_neutral_pep_mass="{mass:.6}" massdiff="{difference:.6}" num_matched_peptides="{candidates}">"#
    )?;
    proteins.try_for_each(|other| writeln!(out, "    <alternative_protein {other}/>"))?;
    write_modifications(out, alphabet, psm)?;
    let q_value = psm.q_value.map(|value| ("q_value", value));
    for (name, value) in scores(results.search.settings.score, psm).chain(q_value) {
        writeln!(out, r#"    <search_score name="{name}" value="{value:?}"/>"#)?;
    }
    writeln!(out, "   </search_hit>")
}

fn write_modifications(out: &mut impl Write, alphabet: &Alphabet, psm: &Psm) -> io::Result<()> {
    let symbols = psm.codes.iter().map(|&code| alphabet.symbol(code)).enumerate();
    let modified = symbols.filter(|(_, symbol)| !symbol.modifications.is_empty());
    if modified.clone().next().is_none() {
        return Ok(());
    }
    write!(out, "    <modification_info")?;
    for (_, symbol) in modified.clone().filter(|(_, symbol)| is_terminus(symbol.letter)) {
        let total = plain_mass(symbol.letter) + symbol.shift();
        write!(out, r#" mod_{}term_mass="{total:.6}""#, char::from(symbol.letter))?;
    }
    writeln!(out, ">")?;
    for (place, symbol) in modified.filter(|(_, symbol)| !is_terminus(symbol.letter)) {
        let total = plain_mass(symbol.letter) + symbol.shift();
        write!(out, r#"     <mod_aminoacid_mass position="{place}" mass="{total:.6}""#)?;
        if let [Modification { unimod: Some((_, id)), .. }] = symbol.modifications[..] {
            write!(out, r#" id="UNIMOD:{id}""#)?;
        }
        writeln!(out, "/>")?;
    }
    writeln!(out, "    </modification_info>")
}
