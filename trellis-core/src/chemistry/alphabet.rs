//! Modified peptides ("peptidoforms") as byte strings over an alphabet of modified residues and
//! termini.

use std::fmt::Write;

use serde::{Deserialize, Serialize};

use super::mass;

/// The letter of an N-terminus symbol.
pub const N_TERM: u8 = b'n';
/// The letter of a C-terminus symbol.
pub const C_TERM: u8 = b'c';

/// A modification as it sits on one residue or terminus.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Modification {
    /// The mass that it adds, in Da.
    pub mass: f64,
    /// Its Unimod name and accession, where known.
    pub unimod: Option<(String, u32)>,
    /// Whether it is on every such site.
    pub fixed: bool,
    /// Whether it is limited to a terminus of the protein.
    pub protein_terminal: bool,
}

/// A residue or a terminus with its modifications.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Symbol {
    /// An upper-case residue letter, [`N_TERM`] or [`C_TERM`].
    pub letter: u8,
    /// Fixed modifications first.
    pub modifications: Vec<Modification>,
}

impl Symbol {
    /// The summed mass of the modifications.
    pub fn shift(&self) -> f64 {
        self.modifications.iter().fold(0.0, |sum, modification| sum + modification.mass)
    }
}

/// A modified peptide: the code of its N-terminus, a code per residue, the code of its C-terminus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Peptidoform<'a>(pub &'a [u8]);

impl<'a> Peptidoform<'a> {
    /// The codes between the termini.
    #[inline]
    pub fn residues(self) -> &'a [u8] {
        match self.0 {
            [_, residues @ .., _] => residues,
            _ => &[],
        }
    }
}

/// A mass that no modification of the index accounts for, placed on a residue of a peptidoform.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shift {
    /// Counted from 1.
    pub residue: u8,
    /// In Da. It may be negative, and may exceed the residue's own mass.
    pub mass: f64,
}

/// The symbols of an index. A symbol's position is its code.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Symbol>", into = "Vec<Symbol>")]
pub struct Alphabet {
    symbols: Vec<Symbol>,
    masses: Box<[f64; 256]>,
    additive: Box<[i64; 256]>,
    letters: Box<[u8; 256]>,
    /// For each code, the sum of the hashes of its modifications' masses.
    modification_hashes: Box<[u64; 256]>,
}

const ODD: u64 = 0x9e37_79b9_7f4a_7c15;

impl TryFrom<Vec<Symbol>> for Alphabet {
    type Error = String;

    /// Refuses residues without a positive mass, so that every ion series ascends.
    fn try_from(symbols: Vec<Symbol>) -> Result<Self, String> {
        if symbols.len() > 256 {
            let count = symbols.len();
            return Err(format!(
                "{count} kinds of modified residue are more than the limit of 256"
            ));
        }
        let (mut masses, mut additive) = (Box::new([0.0; 256]), Box::new([0; 256]));
        let (mut letters, mut modification_hashes) = (Box::new([0; 256]), Box::new([0u64; 256]));
        for (code, symbol) in symbols.iter().enumerate() {
            let letter = char::from(symbol.letter);
            let terminus = matches!(symbol.letter, N_TERM | C_TERM);
            let plain = if terminus { Some(0.0) } else { mass::residue(symbol.letter) };
            let plain = plain.ok_or(format!("{letter:?} is not a residue"))?;
            let total = plain + symbol.shift();
            if total.is_nan() || total.abs() > 1e6 || (!terminus && total < 1.0) {
                return Err(format!("its modifications leave {letter} with a mass of {total:.4}"));
            }
            masses[code] = mass::snap(total);
            let shift = |fixed: bool| {
                let own = symbol.modifications.iter().filter(|it| it.fixed == fixed);
                own.fold(0.0, |sum, modification| sum + modification.mass)
            };
            additive[code] =
                mass::units(plain + shift(true)).wrapping_add(mass::units(shift(false)));
            letters[code] = symbol.letter;
            for modification in &symbol.modifications {
                let hash = ((modification.mass * 1e3 + 0.5) as i64 as u64).wrapping_mul(ODD);
                modification_hashes[code] =
                    modification_hashes[code].wrapping_add(hash ^ hash >> 29);
            }
        }
        Ok(Self { symbols, masses, additive, letters, modification_hashes })
    }
}

impl From<Alphabet> for Vec<Symbol> {
    fn from(alphabet: Alphabet) -> Self {
        alphabet.symbols
    }
}

impl Alphabet {
    /// The 22 residues and both termini, unmodified.
    pub fn unmodified() -> Self {
        let symbol = |letter| Symbol { letter, modifications: Vec::new() };
        let symbols: Vec<Symbol> = b"ncACDEFGHIKLMNOPQRSTUVWY".map(symbol).into();
        symbols.try_into().expect("the standard residues have masses")
    }

    /// The peptidoform of `sequence` that takes the first symbol of each letter.
    pub fn encode(&self, sequence: &str) -> Option<Vec<u8>> {
        let code = |letter| self.symbols.iter().position(|s| s.letter == letter).map(|c| c as u8);
        [N_TERM].into_iter().chain(sequence.bytes()).chain([C_TERM]).map(code).collect()
    }

    /// All symbols, by code.
    pub fn symbols(&self) -> &[Symbol] {
        &self.symbols
    }

    /// The symbol of a code. Readers check codes against the alphabet before they hand out
    /// peptidoforms.
    #[inline]
    pub fn symbol(&self, code: u8) -> &Symbol {
        &self.symbols[usize::from(code)]
    }

    /// The letter of that symbol.
    #[inline]
    pub fn letter(&self, code: u8) -> u8 {
        self.letters[usize::from(code)]
    }

    /// A hash of a peptidoform's sequence and of the masses of its modifications, which it shares with its
    /// positional isomers.
    #[inline]
    pub fn isomer_hash(&self, peptidoform: Peptidoform) -> u64 {
        let (mut letters, mut modifications) = (0u64, 0u64);
        for &code in peptidoform.0 {
            letters = (letters.rotate_left(23) ^ u64::from(self.letter(code))).wrapping_mul(ODD);
            modifications = modifications.wrapping_add(self.modification_hashes[usize::from(code)]);
        }
        letters ^ modifications
    }

    /// The mass of a residue with its modifications, or of the modifications of a terminus.
    #[inline]
    pub fn code_mass(&self, code: u8) -> f64 {
        self.masses[usize::from(code)]
    }

    /// That of every code, for a loop that writes to memory and would look the table up each time.
    #[inline]
    pub(super) fn code_masses(&self) -> &[f64; 256] {
        &self.masses
    }

    /// The neutral mass of a peptidoform.
    #[inline]
    pub fn mass(&self, peptidoform: Peptidoform) -> f64 {
        peptidoform.0.iter().fold(mass::snap(mass::WATER), |sum, &code| sum + self.code_mass(code))
    }

    /// The mass of a code in units, with its variable modification rounded apart from its residue.
    ///
    /// Rounding their sum can give pS and pT shifts that differ by a unit, which would keep
    /// positional isomers from sharing states. So trellises go by this mass, which is within a unit
    /// of [`Self::code_mass`].
    #[inline]
    pub fn additive_units(&self, code: u8) -> i64 {
        self.additive[usize::from(code)]
    }

    /// The neutral mass of some codes by [`Self::additive_units`].
    #[inline]
    pub fn additive_mass(&self, codes: &[u8]) -> i64 {
        codes.iter().fold(mass::units(mass::WATER), |sum, &code| sum + self.additive_units(code))
    }

    /// The mass of the lightest residue.
    pub fn lightest_residue(&self) -> f64 {
        let all = self.symbols.iter().zip(self.masses.iter());
        let residues = all.filter(|(symbol, _)| !matches!(symbol.letter, N_TERM | C_TERM));
        residues.fold(f64::INFINITY, |lightest, (_, &own)| lightest.min(own))
    }

    /// 0, or less if a modification of a terminus is a loss.
    pub fn lightest_terminus(&self) -> f64 {
        self.masses.iter().take(self.symbols.len()).fold(0.0, |lightest, &own| own.min(lightest))
    }

    /// The summed mass of the codes before each cleavage of a peptidoform.
    #[inline]
    pub fn prefix_masses(&self, peptidoform: Peptidoform) -> impl Iterator<Item = f64> {
        let (mut sum, before_last) = match peptidoform.0 {
            [terminus, residues @ .., _, _] => (self.code_mass(*terminus), residues),
            _ => (0.0, &[][..]),
        };
        before_last.iter().map(move |&code| {
            sum += self.code_mass(code);
            sum
        })
    }

    /// Lists [`Self::prefix_masses`] in `prefixes`, and returns the summed mass of all codes. Both
    /// take in `shift`.
    pub fn cleavages(
        &self,
        peptidoform: Peptidoform,
        shift: Option<Shift>,
        prefixes: &mut Vec<f32>,
    ) -> f32 {
        let Shift { residue, mass: added } = shift.unwrap_or(Shift { residue: u8::MAX, mass: 0.0 });
        prefixes.clear();
        prefixes.resize(peptidoform.0.len().saturating_sub(1), 0.0);
        let mut sum = peptidoform.0.first().map_or(0.0, |&code| self.code_mass(code));
        for (before, (prefix, &code)) in
            prefixes.iter_mut().zip(peptidoform.0.iter().skip(1)).enumerate()
        {
            sum += self.code_mass(code);
            *prefix = (sum + if before + 1 >= residue.into() { added } else { 0.0 }) as f32;
        }
        // The last residue and the C-terminus come after every cleavage.
        prefixes.truncate(peptidoform.0.len().saturating_sub(3));
        (sum + added) as f32
    }

    /// At least as many residues as any peptidoform of this mass has.
    pub fn most_residues(&self, mass: f64) -> usize {
        ((mass - 2.0 * self.lightest_terminus()) / self.lightest_residue()) as usize
    }

    /// The plain letters of a peptidoform.
    pub fn sequence(&self, peptidoform: Peptidoform) -> String {
        let letters = peptidoform.residues().iter().map(|&code| self.letter(code));
        String::from_utf8(letters.collect()).expect("the letters of an alphabet are ASCII")
    }

    /// A peptidoform in ProForma 2.0, with every modification as a mass shift.
    pub fn proforma(&self, peptidoform: Peptidoform) -> String {
        let mut text = String::with_capacity(64);
        for symbol in peptidoform.0.iter().map(|&code| self.symbol(code)) {
            let modified = !symbol.modifications.is_empty();
            // Writing to a String cannot fail.
            let _ = match symbol.letter {
                N_TERM if modified => write!(text, "[{:+.6}]-", symbol.shift()),
                C_TERM if modified => write!(text, "-[{:+.6}]", symbol.shift()),
                N_TERM | C_TERM => Ok(()),
                letter if modified => write!(text, "{}[{:+.6}]", letter as char, symbol.shift()),
                letter => text.write_char(letter as char),
            };
        }
        text
    }
}
