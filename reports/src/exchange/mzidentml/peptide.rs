//! The modifications of a `Peptide` element: one for each site, since OpenMS keeps only the last.

use std::io::{self, Write};

use trellis_core::chemistry::{Alphabet, Peptidoform};
use trellis_core::space::Place;
use trellis_core::space::unimod::Entry;

use super::params::Unimod;
use crate::exchange::space::{Shift, Space, is_terminus};

/// A variable modification that leaves less than this, in Da, has taken the fixed one off.
const NO_SHIFT: f64 = 5e-7;

/// `sequence` is the peptidoform as the protein spells it.
pub(super) fn write_modifications(
    out: &mut impl Write,
    (alphabet, space): (&Alphabet, &Space),
    Peptidoform(codes): Peptidoform,
    sequence: &str,
) -> io::Result<()> {
    let shift = |place: usize| space.shifts[usize::from(codes[place])];
    let is_modified = |place: usize| shift(place).mass.abs() > NO_SHIFT;
    for place in (0..codes.len()).filter(|&place| is_modified(place)) {
        let (Shift { mass, entry }, letter) = (shift(place), alphabet.symbol(codes[place]).letter);
        // One such as pyro-Glu changes the terminus, and is located there. If the terminus has a
        // modification of its own, it cannot be what its name says, and is only a mass.
        let (location, entry) =
            match entry.and_then(|entry| changed_terminus(entry, letter, place, sequence.len())) {
                Some(end) if is_modified(end) => (place, None),
                Some(end) => (end, entry),
                None => (place, entry),
            };
        write!(out, r#"  <Modification location="{location}" monoisotopicMassDelta="{mass:.6}""#)?;
        if !is_terminus(letter) {
            write!(out, r#" residues="{}""#, &sequence[place - 1..place])?;
        }
        writeln!(out, ">{}</Modification>", Unimod(entry))?;
    }
    Ok(())
}

/// The place of the terminus beside a residue, if Unimod has the modification only there.
fn changed_terminus(entry: &Entry, letter: u8, place: usize, length: usize) -> Option<usize> {
    let (terminus, end) = match place {
        1 => (Place::ProteinStart, 0),
        _ if place == length => (Place::ProteinEnd, length + 1),
        _ => return None,
    };
    let is_terminal =
        entry.site(letter, Place::Inside).is_none() && entry.site(letter, terminus).is_some();
    is_terminal.then_some(end)
}
