//! How the outputs spell peptides, proteins and scores.

use std::borrow::Cow;

use trellis_core::chemistry::{Alphabet, Peptidoform};

use psms::{ProteinInfo, Psm};
use search_settings::Score;

/// Spells peptidoforms from the text of each symbol, so that no mass is formatted twice.
pub(super) struct Speller(Vec<String>);

impl Speller {
    /// Spells as [`Alphabet::proforma`] does.
    pub fn proforma(alphabet: &Alphabet) -> Self {
        let codes = (0..=u8::MAX).take(alphabet.symbols().len());
        Self(codes.map(|code| alphabet.proforma(Peptidoform(&[code]))).collect())
    }

    /// `pieces` has the text of each code.
    pub fn new(pieces: Vec<String>) -> Self {
        Self(pieces)
    }

    pub fn spell(&self, peptidoform: Peptidoform) -> String {
        let mut text = String::with_capacity(96);
        for &code in peptidoform.0 {
            match self.0[usize::from(code)].as_bytes() {
                &[letter] => text.push(char::from(letter)),
                _ => text += &self.0[usize::from(code)],
            }
        }
        text
    }
}

/// The accession of a protein as the source of a target or a decoy peptide.
pub(super) fn accession(protein: &ProteinInfo, is_decoy: bool) -> Cow<'_, str> {
    match protein.prefix(is_decoy) {
        "" => Cow::Borrowed(&protein.accession),
        prefix => Cow::Owned([prefix, &protein.accession].concat()),
    }
}

/// Accessions joined with `;`. One inside an accession becomes `%3B`.
pub(super) fn join_accessions<'a>(
    proteins: impl Iterator<Item = &'a ProteinInfo>,
    is_decoy: bool,
) -> String {
    let mut joined = String::with_capacity(64);
    for protein in proteins {
        joined += if joined.is_empty() { "" } else { ";" };
        joined += protein.prefix(is_decoy);
        match protein.accession.contains(';') {
            true => joined += &protein.accession.replace(';', "%3B"),
            false => joined += &protein.accession,
        }
    }
    joined
}

/// The name of a score that is computed only when it is the one searched with.
pub(super) fn own_score_name(score: Score) -> Option<&'static str> {
    match score {
        Score::Xcorr | Score::Drip => None,
        Score::XcorrPValue => Some("xcorr_p_value"),
        Score::MatchedPeaks => Some("matched_peaks"),
        other => Some(Score::WORDS[other as usize]),
    }
}

/// The value that goes with [`own_score_name`].
pub(super) fn own_score(score: Score, psm: &Psm) -> f64 {
    if score == Score::XcorrPValue { libm::exp10(-psm.search_score) } else { psm.search_score }
}

/// The scores of a PSM by the names of their columns, without its q-value.
pub(super) fn scores(score: Score, psm: &Psm) -> impl Iterator<Item = (&'static str, f64)> {
    let own = own_score_name(score).map(|name| (name, own_score(score, psm)));
    let error = psm.error_probability.map(|value| ("posterior_error_probability", value));
    [("score", psm.score), ("xcorr", psm.xcorr), ("drip", psm.drip.score)]
        .into_iter()
        .chain(own)
        .chain(error)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use trellis_core::chemistry::{Modification, Symbol};

    use super::*;

    #[test]
    fn the_speller_agrees_with_the_alphabet() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut symbols = Vec::from(Alphabet::unmodified());
        for letter in *b"ncMK" {
            let mass = rng.random_range(-20.0..300.0);
            let added = Modification { mass, unimod: None, fixed: false, protein_terminal: false };
            symbols.push(Symbol { letter, modifications: vec![added] });
        }
        let count = symbols.len() as u8;
        let alphabet = Alphabet::try_from(symbols).unwrap();
        let speller = Speller::proforma(&alphabet);
        for _ in 0..500 {
            let codes: Vec<u8> = (0..12).map(|_| rng.random_range(0..count)).collect();
            assert_eq!(speller.spell(Peptidoform(&codes)), alphabet.proforma(Peptidoform(&codes)));
        }
    }
}
