//! What pepXML says of a search before its results: the enzyme, the modifications and the decoys.

use std::io::{self, Write};

use trellis_core::chemistry::{Alphabet, Modification, N_TERM, mass};
use trellis_core::space::{Cleavage, Place};

use super::decoys::DecoyPrefix;
use crate::exchange::sources::Source;
use crate::exchange::space::{Searched, Space, is_terminus};
use crate::markup::Xml;
use psms::SearchInfo;

/// The schema lists the engines that a file may name. This is the one that defined XCorr.
const ENGINE: &str = "SEQUEST";
/// The letters that the schema allows in a cleavage rule.
const STANDARD: &str = "ACDEFGHIKLMNPQRSTVWY";
/// The mass of a terminus includes its H or OH.
const N_TERMINUS: f64 = mass::AMMONIA - mass::AMINO;
const C_TERMINUS: f64 = mass::WATER - N_TERMINUS;

/// The mass of an unmodified residue or terminus.
pub(super) fn plain_mass(letter: u8) -> f64 {
    mass::residue(letter).unwrap_or(if letter == N_TERM { N_TERMINUS } else { C_TERMINUS })
}

pub(super) fn write_enzyme(out: &mut impl Write, space: &Space) -> io::Result<()> {
    if space.specific_ends == 0 {
        return writeln!(out, r#" <sample_enzyme name="nonspecific" fidelity="nonspecific"/>"#);
    }
    // OpenMS refuses a file whose enzyme it does not know by name, and ignores the rules. This
    // fallback is the one name under which it accepts every peptide.
    let cleavages: Vec<Cleavage> = space.enzyme.cleavages().collect();
    let name = match cleavages[..] {
        [Cleavage { named: Some(only), .. }] => only.psi_ms.1.to_lowercase(),
        _ => "unspecific cleavage".to_owned(),
    };
    let fidelity = if space.specific_ends == 1 { "semispecific" } else { "specific" };
    let description = Xml(space.enzyme.as_str());
    writeln!(
        out,
        r#" <sample_enzyme name="{name}" description="{description}" fidelity="{fidelity}">"#
    )?;
    for Cleavage { before, after, .. } in &cleavages {
        let (sense, recognised, across) =
            if before.len() <= after.len() { ('C', before, after) } else { ('N', after, before) };
        let cut: String = STANDARD.chars().filter(|&it| recognised.contains(it)).collect();
        let no_cut: String = STANDARD.chars().filter(|&it| !across.contains(it)).collect();
        if !cut.is_empty() {
            writeln!(out, r#"  <specificity sense="{sense}" cut="{cut}" no_cut="{no_cut}"/>"#)?;
        }
    }
    writeln!(out, " </sample_enzyme>")
}

/// `base_name` must differ from that of every other run.
pub(super) fn write_summary(
    out: &mut impl Write,
    search: &SearchInfo,
    space: &Space,
    (source, base_name): (&Source, &str),
    decoys: &DecoyPrefix,
) -> io::Result<()> {
    let (base_name, version) = (Xml(base_name), Xml(&search.version));
    let (database, enzyme) = (Xml(&space.database), Xml(space.enzyme.as_str()));
    let Space { proteins, missed_cleavages, specific_ends, .. } = space;
    writeln!(
        out,
        r#" <search_summary base_name="{base_name}" search_engine="{ENGINE}" search_engine_version="trellis {version}" precursor_mass_type="monoisotopic" fragment_mass_type="monoisotopic" search_id="1">
  <search_database local_path="{database}" size_in_db_entries="{proteins}" type="AA"/>
  <enzymatic_search_constraint enzyme="{enzyme}" max_num_internal_cleavages="{missed_cleavages}" min_number_termini="{specific_ends}"/>"#
    )?;
    // The schema wants those of residues first.
    let mut modifications = space.modifications.clone();
    modifications.sort_by_key(|searched| is_terminus(searched.letter));
    for searched in modifications {
        write_modification(out, (&search.index.alphabet, space), searched)?;
    }
    for (name, value) in [
        ("spectrum_file", source.path),
        ("score", &search.settings.score.to_string()),
        ("precursor_tolerance", &search.settings.precursor_tolerance.to_string()),
        // Comet's names, which other tools look for. 1 is a concatenated search.
        ("decoy_search", if search.index.decoys > 0 { "1" } else { "0" }),
        ("decoy_prefix", decoys.as_str()),
    ] {
        writeln!(out, r#"  <parameter name="{name}" value="{}"/>"#, Xml(value))?;
    }
    writeln!(out, " </search_summary>")
}

/// A site has one mass in pepXML, so a variable modification on a fixed one is declared as their
/// sum. But OpenMS moves one that is limited to a terminus off its residue, and then gives the
/// residue its fixed one again: there, `massdiff` leaves the fixed one out.
fn write_modification(
    out: &mut impl Write,
    (alphabet, space): (&Alphabet, &Space),
    Searched { letter, place, modification, entry }: Searched,
) -> io::Result<()> {
    let mut carriers: Vec<_> = (alphabet.symbols().iter().zip(&space.shifts))
        .filter(|(it, _)| it.letter == letter && it.modifications.last() == Some(modification))
        .collect();
    carriers.dedup_by_key(|(symbol, _)| *symbol);
    let (site, on_protein) = (char::from(letter), modification.protein_terminal);
    let yes = |flag| if flag { 'Y' } else { 'N' };
    let element = match place {
        _ if is_terminus(letter) => format!(
            r#"terminal_modification terminus="{site}" protein_terminus="{}""#,
            yes(on_protein)
        ),
        Place::Inside => format!(r#"aminoacid_modification aminoacid="{site}""#),
        _ => {
            let scope = if on_protein { "protein" } else { "peptide" };
            let is_start = matches!(place, Place::PeptideStart | Place::ProteinStart);
            let end = if is_start { 'n' } else { 'c' };
            format!(r#"aminoacid_modification aminoacid="{site}" {scope}_terminus="{end}""#)
        }
    };
    // `N` promises that the residue or terminus is never without it, and readers add it to each.
    let is_everywhere = if is_terminus(letter) { !on_protein } else { place == Place::Inside };
    let variable = yes(!(modification.fixed && is_everywhere));
    let is_on_every_residue = |carried: &Modification| {
        let mut rules = space.modifications.iter().filter(|it| it.letter == letter);
        carried.fixed && rules.any(|it| it.modification == carried && it.place == Place::Inside)
    };
    for (symbol, shift) in carriers {
        let total = plain_mass(letter) + shift.mass;
        let is_apart = place != Place::Inside && is_on_every_residue(&symbol.modifications[0]);
        let (added, entry) =
            if is_apart { (modification.mass, entry) } else { (shift.mass, shift.entry) };
        write!(
            out,
            r#"  <{element} massdiff="{added:.6}" mass="{total:.6}" variable="{variable}""#
        )?;
        if let Some(entry) = entry {
            write!(out, r#" description="{}""#, Xml(entry.name))?;
        }
        writeln!(out, "/>")?;
    }
    Ok(())
}
