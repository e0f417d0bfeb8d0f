//! Reads a labelled peptide, in the spellings of `SEQ=` lines and of `psms.tsv`.
//!
//! A modification follows its residue, as `[+15.995]`, `(+15.99)`, `+15.995`, `[UNIMOD:35]`,
//! `[Oxidation]`, `(ox)` or `(O)`. One before the first residue is N-terminal, and one after a
//! final
//! `-` is C-terminal. Flanks such as `K.PEPTIDE.A` or `_.PEPTIDE._` are dropped. Fixed
//! modifications may be left out.

use trellis_core::chemistry::mass::MAX_PEPTIDE_LENGTH;
use trellis_core::chemistry::{Alphabet, C_TERM, Modification, N_TERM, Symbol};

/// How far a written mass may be from the modification's.
const MASS_TOLERANCE: f64 = 0.02;

/// A residue or terminus, and the modifications written on it.
type WrittenResidue<'a> = (u8, Vec<&'a str>);

/// The codes of a peptide, if the alphabet has all its residues and modifications.
pub(super) fn encode(label: &str, alphabet: &Alphabet) -> Option<Vec<u8>> {
    let code = |(letter, tags): &WrittenResidue| {
        let fits = |symbol: &Symbol| symbol.letter == *letter && describes(tags, symbol);
        alphabet.symbols().iter().position(fits).map(|code| code as u8)
    };
    let residues = residues(label)
        .filter(|residues| (4..=MAX_PEPTIDE_LENGTH + 2).contains(&residues.len()))?;
    residues.iter().map(code).collect()
}

fn residues(label: &str) -> Option<Vec<WrittenResidue<'_>>> {
    let label = label.trim();
    let mut rest = match label.as_bytes() {
        [_, b'.', .., b'.', _] => &label[2..label.len() - 2],
        _ => label.trim_matches('_'),
    };
    let mut residues = vec![(N_TERM, Vec::new())];
    while let Some(&first) = rest.as_bytes().first() {
        let in_number = |c: char| c.is_ascii_digit() || c == '.';
        let (tag, length) = match first {
            b'A'..=b'Z' if residues.last()?.0 != C_TERM => {
                residues.push((first, Vec::new()));
                (None, 1)
            }
            b'[' | b'(' => {
                let end = rest.find(if first == b'[' { ']' } else { ')' })?;
                (Some(&rest[1..end]), end + 1)
            }
            b'+' | b'-' if rest[1..].starts_with(in_number) => {
                let end = rest[1..].find(|c| !in_number(c)).map_or(rest.len(), |at| at + 1);
                (Some(&rest[..end]), end)
            }
            b'-' if residues.last()?.0 != C_TERM => {
                if residues.len() > 1 {
                    residues.push((C_TERM, Vec::new()));
                }
                (None, 1)
            }
            _ => return None,
        };
        residues.last_mut()?.1.extend(tag);
        rest = &rest[length..];
    }
    if residues.last()?.0 != C_TERM {
        residues.push((C_TERM, Vec::new()));
    }
    Some(residues)
}

/// Whether the tags add up to all of a symbol's modifications, or to its variable ones.
fn describes(tags: &[&str], symbol: &Symbol) -> bool {
    let mass_of = |tag: &&str| {
        let named = || symbol.modifications.iter().find(|m| names(tag, m)).map(|m| m.mass);
        tag.parse().ok().or_else(named)
    };
    let variable: f64 = symbol.modifications.iter().filter(|m| !m.fixed).map(|m| m.mass).sum();
    tags.iter().map(mass_of).sum::<Option<f64>>().is_some_and(|written| {
        [symbol.shift(), variable].iter().any(|mass| (mass - written).abs() <= MASS_TOLERANCE)
    })
}

fn names(tag: &str, modification: &Modification) -> bool {
    let Some((name, accession)) = &modification.unimod else { return false };
    let tag = tag.to_ascii_lowercase();
    match tag.strip_prefix("unimod:") {
        Some(number) => number.parse() == Ok(*accession),
        None => !tag.is_empty() && name.to_ascii_lowercase().starts_with(&tag),
    }
}

#[cfg(test)]
mod tests {
    use trellis_core::chemistry::Peptidoform;

    use super::*;

    fn alphabet() -> Alphabet {
        let modified = |letter, mass, name: &str, accession, fixed| {
            let unimod = Some((name.into(), accession));
            let modification = Modification { mass, unimod, fixed, protein_terminal: false };
            Symbol { letter, modifications: vec![modification] }
        };
        let mut symbols = Vec::from(Alphabet::unmodified());
        symbols.retain(|symbol| symbol.letter != b'C');
        symbols.extend([
            modified(b'C', 57.021464, "Carbamidomethyl", 4, true),
            modified(b'M', 15.994915, "Oxidation", 35, false),
            modified(N_TERM, 42.010565, "Acetyl", 1, false),
            modified(C_TERM, -0.984016, "Amidated", 2, false),
        ]);
        symbols.try_into().unwrap()
    }

    #[test]
    fn spellings_of_one_peptide_agree() {
        let alphabet = alphabet();
        let read =
            |label| encode(label, &alphabet).map(|codes| alphabet.proforma(Peptidoform(&codes)));
        let expected = "AC[+57.021464]M[+15.994915]MK";
        for label in [
            expected,
            "ACM(O)MK",
            "_.AC[UNIMOD:4]M[UNIMOD:35]MK._",
            "_ACM(ox)MK_",
            "R.AC+57.021M+15.995MK.A",
            " AC[Carbamidomethyl]M(+15.99)MK",
        ] {
            assert_eq!(read(label).as_deref(), Some(expected), "{label}");
        }
        let capped = "[+42.010565]-AMK-[-0.984016]";
        assert_eq!(read(capped).as_deref(), Some(capped));
        assert_eq!(read("+42.011AMK-[Amidated]").as_deref(), Some(capped));
        for label in
            ["", "K", "AXK", "AS[+79.966]K", "AM[oxK", "AM[]K", "amk", "AK-A", "é.AK.é", "..."]
        {
            assert_eq!(read(label), None, "{label}");
        }
    }
}
