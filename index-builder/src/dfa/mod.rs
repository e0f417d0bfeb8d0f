//! From the forms of a mass bin to their compiled trellises.

mod compile;
mod minimal;
mod strings;
#[cfg(test)]
mod tests;

use trellis_core::chemistry::{Alphabet, FormRecord, Resolution};
use trellis_core::index::{EncodedPart, TrellisSet};
use trellis_core::trellis::MAX_FORMS;

use compile::Compiled;
use minimal::Dfa;
use strings::Strings;

/// Encodes one mass bin, whose forms come in order of mass. A bin with more forms than a trellis
/// takes is cut into parts of equal size.
pub(crate) fn encode_bin(
    alphabet: &Alphabet,
    records: &[FormRecord],
    resolutions: &[Resolution],
) -> Vec<EncodedPart> {
    let parts = records.len().div_ceil(MAX_FORMS).max(1);
    let encode = |records: &[FormRecord]| {
        let mut part = EncodedPart::new(alphabet, records);
        for set in TrellisSet::all(resolutions) {
            let strings = Strings::of_forms(alphabet, records, set);
            let compiled = Compiled::new(&Dfa::new(&strings), &strings);
            part.add_trellis(set, &compiled.view(), strings.total_labels());
        }
        part
    };
    records.chunks(records.len().div_ceil(parts).max(1)).map(encode).collect()
}
