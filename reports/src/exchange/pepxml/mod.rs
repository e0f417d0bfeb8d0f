//! `psms.pep.xml`, in pepXML 1.22: a run for each file, and a query for each precursor of a spectrum.

mod decoys;
mod search;

use std::io::{self, Write};

use rustc_hash::FxHashSet;
use trellis_core::chemistry::Alphabet;
use xxhash_rust::xxh3::xxh3_64;

use self::decoys::DecoyPrefix;
use self::search::plain_mass;
use super::proteins::named_proteins;
use super::sources::sources;
use super::space::{Space, is_terminus};
use super::spellings::{Spelling, spellings};
use crate::markup::Xml;
use crate::names::scores;
use crate::sites;
use psms::{Origin, Psm, Results, SpectrumInfo};

pub(crate) fn write(out: &mut (impl Write + Send), results: &Results) -> io::Result<()> {
    let date = chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Secs, true);
    writeln!(
        out,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<msms_pipeline_analysis xmlns="http://regis-web.systemsbiology.net/pepXML" date="{date}" summary_xml="psms.pep.xml">"#
    )?;
    let (space, decoys) =
        (Space::of(&results.search.index), DecoyPrefix::of(results, &named_proteins(results)?));
    let mut queries = Queries { results, space: &space, decoys, names: FxHashSet::default() };
    let mut base_names = FxHashSet::default();
    for source in sources(results)? {
        let (base, extensions) = source.split_location();
        let (base_name, raw_data) = (Xml(base), Xml(extensions));
        writeln!(
            out,
            r#"<msms_run_summary base_name="{base_name}" raw_data_type="raw" raw_data="{raw_data}">"#
        )?;
        search::write_enzyme(out, &space)?;
        // Files may differ in their extensions alone.
        let distinct = if base_names.insert(base.to_owned()) { base } else { &source.location };
        search::write_summary(out, &results.search, &space, (&source, distinct), &queries.decoys)?;
        results.matches.each(source.blocks.clone(), |block| {
            for psms in block.psms.chunk_by(Psm::compete_at_charge) {
                let mut ranked: Vec<&Psm> = psms.iter().collect();
                ranked.sort_by(|a, b| a.precursor_mz.total_cmp(&b.precursor_mz));
                for hits in ranked.chunk_by(|a, b| a.precursor_mz == b.precursor_mz) {
                    queries.write(out, &source.stem, block.spectrum(hits[0]), hits)?;
                }
            }
            Ok(())
        })?;
        writeln!(out, "</msms_run_summary>")?;
    }
    writeln!(out, "</msms_pipeline_analysis>")
}

struct Queries<'a> {
    results: &'a Results,
    space: &'a Space<'a>,
    decoys: DecoyPrefix,
    /// The hashes of those written so far. Two alike would only mark a name that is no repeat.
    names: FxHashSet<u64>,
}

impl Queries<'_> {
    /// `stem.scan.scan.charge`. Readers split it from the end, so a repeat is marked on the stem.
    fn new_name(&mut self, stem: &str, scan: u64, charge: u8, position: u64) -> String {
        let tail = format!(".{scan:05}.{scan:05}.{charge}");
        let mut stem = stem.to_owned();
        while !self.names.insert(xxh3_64(format!("{stem}{tail}").as_bytes())) {
            stem = format!("{stem}_{position}");
        }
        stem + &tail
    }

    /// `hits` share a spectrum and a precursor, and the best is first.
    fn write(
        &mut self,
        out: &mut impl Write,
        stem: &str,
        spectrum: &SpectrumInfo,
        hits: &[&Psm],
    ) -> io::Result<()> {
        let charge = hits[0].charge;
        let name = self.new_name(stem, spectrum.scan, charge, spectrum.index);
        let (name, id, mass) = (Xml(&name), Xml(&spectrum.native_id), hits[0].observed_mass());
        // The schema gives a scan 32 bits.
        let (scan, number) = (u32::try_from(spectrum.scan).unwrap_or(0), self.names.len());
        write!(
            out,
            r#" <spectrum_query spectrum="{name}" spectrumNativeID="{id}" start_scan="{scan}" end_scan="{scan}" precursor_neutral_mass="{mass:.6}" assumed_charge="{charge}" index="{number}""#
        )?;
        if let Some(seconds) = spectrum.retention_seconds {
            write!(out, r#" retention_time_sec="{seconds:.3}""#)?;
        }
        writeln!(out, ">\n  <search_result>")?;
        for (rank, psm) in (1..).zip(hits) {
            for spelling in spellings(&self.results.search.index.alphabet, psm) {
                self.write_hit(out, rank, psm, &spelling)?;
            }
        }
        writeln!(out, "  </search_result>\n </spectrum_query>")
    }

    fn write_hit(
        &self,
        out: &mut impl Write,
        rank: u32,
        psm: &Psm,
        Spelling { sequence, origins }: &Spelling,
    ) -> io::Result<()> {
        let Results { search, proteins, .. } = self.results;
        let protein = |origin: &Origin| {
            let name = self.decoys.accession(&proteins[&origin.protein], psm.is_decoy);
            let (name, before, after) = (Xml(&name), origin.before as char, origin.after as char);
            format!(r#"protein="{name}" peptide_prev_aa="{before}" peptide_next_aa="{after}""#)
        };
        let places = origins.chunk_by(|a, b| a.protein == b.protein);
        let mut proteins = places.map(|places| protein(&places[0]));
        let count = proteins.clone().count();
        let first = proteins.next().unwrap_or_else(|| r#"protein="""#.into());
        let Psm { mass, candidates, .. } = psm;
        let difference = psm.observed_mass() - mass;
        let (matched, ions) = (psm.drip.used_ions, psm.drip.used_ions + psm.drip.deletions);
        writeln!(
            out,
            r#"   <search_hit hit_rank="{rank}" peptide="{sequence}" {first} num_tot_proteins="{count}" num_matched_ions="{matched}" tot_num_ions="{ions}" calc_neutral_pep_mass="{mass:.6}" massdiff="{difference:.6}" num_matched_peptides="{candidates}">"#
        )?;
        proteins.try_for_each(|other| writeln!(out, "    <alternative_protein {other}/>"))?;
        write_modifications(out, (&search.index.alphabet, self.space), psm)?;
        let q_value = psm.q_value.map(|value| ("q_value", value));
        for (name, value) in scores(search.settings.score, psm).chain(q_value) {
            writeln!(out, r#"    <search_score name="{name}" value="{value:?}"/>"#)?;
        }
        for (name, text) in sites::named(&search.index.alphabet, psm) {
            writeln!(out, r#"    <parameter name="{name}" value="{text}"/>"#)?;
        }
        writeln!(out, "   </search_hit>")
    }
}

fn write_modifications(
    out: &mut impl Write,
    (alphabet, space): (&Alphabet, &Space),
    psm: &Psm,
) -> io::Result<()> {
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
        if let Some(entry) = space.shifts[usize::from(psm.codes[place])].entry {
            write!(out, r#" id="UNIMOD:{}""#, entry.accession)?;
        }
        writeln!(out, "/>")?;
    }
    writeln!(out, "    </modification_info>")
}
