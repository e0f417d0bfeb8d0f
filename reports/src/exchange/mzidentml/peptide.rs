//! The modifications of a `Peptide` element.

use std::io::{self, Write};

use trellis_core::chemistry::{Alphabet, Modification, Peptidoform};
use trellis_core::space::{Place, unimod};

use super::params::Unimod;
use crate::exchange::space::{is_terminus, placed};

/// `sequence` is the peptidoform as the protein spells it.
pub(super) fn write_modifications(
    out: &mut impl Write,
    alphabet: &Alphabet,
    peptidoform: Peptidoform,
    sequence: &str,
) -> io::Result<()> {
    for (place, letter, modification) in placed(alphabet, peptidoform) {
        // One such as pyro-Glu changes the terminus, and is located there. If the terminus has a
        // modification of its own, it cannot be what its name says, and is only a mass.
        let unnamed = Modification { unimod: None, ..*modification };
        let (location, modification) =
            match changed_terminus(modification, letter, place, sequence.len()) {
                Some(end) if alphabet.symbol(peptidoform.0[end]).modifications.is_empty() => {
                    (end, modification)
                }
                Some(_) => (place, &unnamed),
                None => (place, modification),
            };
        let added = modification.mass;
        write!(out, r#"  <Modification location="{location}" monoisotopicMassDelta="{added:.6}""#)?;
        if !is_terminus(letter) {
            write!(out, r#" residues="{}""#, &sequence[place - 1..place])?;
        }
        writeln!(out, ">{}</Modification>", Unimod(modification))?;
    }
    Ok(())
}

/// The place of the terminus beside a residue, if Unimod has the modification only there.
fn changed_terminus(
    modification: &Modification,
    letter: u8,
    place: usize,
    length: usize,
) -> Option<usize> {
    let (terminus, end) = match place {
        1 => (Place::ProteinStart, 0),
        _ if place == length => (Place::ProteinEnd, length + 1),
        _ => return None,
    };
    let entry = unimod::by_accession(modification.unimod.as_ref()?.1)?;
    let is_terminal =
        entry.site(letter, Place::Inside).is_none() && entry.site(letter, terminus).is_some();
    is_terminal.then_some(end)
}
