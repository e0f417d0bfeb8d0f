//! From the peptidoforms of a mass bin to their compiled trellises.

mod compile;
mod minimal;
mod strings;
#[cfg(test)]
mod tests;

use trellis_core::chemistry::{Alphabet, PeptidoformRecord, Resolution};
use trellis_core::index::{EncodedPart, TrellisSet};
use trellis_core::trellis::MAX_PEPTIDOFORMS;

use compile::Compiled;
use minimal::Dfa;
use strings::Strings;

/// Encodes up to `MAX_PEPTIDOFORMS` peptidoforms of one mass bin, which come in order of mass.
pub(crate) fn encode_part(
    alphabet: &Alphabet,
    records: &[PeptidoformRecord],
    resolutions: &[Resolution],
) -> EncodedPart {
    assert!(records.len() <= MAX_PEPTIDOFORMS, "the ids of a trellis have 16 bits");
    let mut part = EncodedPart::new(alphabet, records);
    for set in TrellisSet::all(resolutions) {
        let strings = Strings::of_peptidoforms(alphabet, records, set);
        let compiled = Compiled::new(&Dfa::new(&strings), &strings);
        part.add_trellis(set, &compiled.view(), strings.total_labels());
    }
    part
}
