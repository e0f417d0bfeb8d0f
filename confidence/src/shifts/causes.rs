//! What may have caused the mass shift of one PSM, judged by its mass and its place together.

use std::fmt;

use psms::{IndexInfo, Psm};
use trellis_core::chemistry::mass::ISOTOPE_STEP;
use trellis_core::chemistry::{C_TERM, N_TERM};
use trellis_core::space::Place;
use trellis_core::space::unimod::{self, Entry};

use super::PEAK_DA;

/// The error of a precursor that costs as much as one step of [`Guess::doubt`].
const USUAL_ERROR_PPM: f64 = 5.0;
const MOST_ISOTOPES: i8 = 4;

/// A kind of cause.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Unmodified,
    IsotopeError,
    /// The true peptide is longer or shorter, and also ends at a cleavage site.
    MissedCleavage,
    /// It lacks residues at an end, or one inside.
    LostResidue,
    AddedResidue,
    Modification(&'static Entry),
    /// A modification of the peptidoform is not there.
    Missing(Option<&'static Entry>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cause {
    pub kind: Kind,
    /// Whether an isotope error comes on top.
    pub with_isotope: bool,
}

impl Cause {
    pub fn accession(self) -> Option<u32> {
        if let Kind::Modification(entry) = self.kind { Some(entry.accession) } else { None }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Kind::Unmodified => out.write_str("unmodified"),
            Kind::IsotopeError => out.write_str("isotope error"),
            Kind::MissedCleavage => out.write_str("missed cleavage"),
            Kind::LostResidue => out.write_str("lost residue"),
            Kind::AddedResidue => out.write_str("added residue"),
            Kind::Modification(entry) => out.write_str(entry.name),
            Kind::Missing(entry) => {
                write!(out, "missing {}", entry.map_or("modification", |it| it.name))
            }
        }
    }
}

/// A cause that the peptide allows.
struct Guess {
    kind: Kind,
    mass: f64,
    /// The letter of the residue or terminus that it is on.
    letter: Option<u8>,
    /// 0 for what is most usual. It only orders causes of about one mass.
    doubt: f64,
}

/// The likeliest cause, and the letter of the residue or terminus that it is on.
pub(super) fn cause(index: &IndexInfo, psm: &Psm) -> Option<(Cause, Option<u8>)> {
    let peptide = Peptide { index, psm, length: psm.peptidoform().residues().len() };
    let usual_error = USUAL_ERROR_PPM * 1e-6 * psm.mass;
    let mut best: Option<(f64, Cause, Option<u8>)> = None;
    for isotope in 0..3 {
        let shift = psm.mass_shift() - f64::from(isotope) * ISOTOPE_STEP;
        let of_precursor = peptide.precursor_errors().take_while(|_| isotope == 0);
        let of_peptide = peptide.terminal_changes().into_iter().chain(peptide.on_residues(shift));
        for Guess { kind, mass, letter, doubt } in of_precursor.chain(of_peptide) {
            let doubt =
                doubt + 0.5 * ((shift - mass) / usual_error).powi(2) + 3.0 * f64::from(isotope);
            if (shift - mass).abs() <= PEAK_DA && best.is_none_or(|best| doubt < best.0) {
                best = Some((doubt, Cause { kind, with_isotope: isotope > 0 }, letter));
            }
        }
    }
    best.map(|(_, cause, letter)| (cause, letter))
}

#[derive(Clone, Copy)]
struct Peptide<'a> {
    index: &'a IndexInfo,
    psm: &'a Psm,
    length: usize,
}

impl Peptide<'_> {
    fn letter(self, position: usize) -> u8 {
        self.index.alphabet.symbol(self.psm.codes[position]).letter
    }

    fn mass(self, position: usize) -> f64 {
        self.index.alphabet.code_mass(self.psm.codes[position])
    }

    /// Whether the shift may be on a residue from `first` to `last`. One that the fragments do not
    /// carry may be anywhere.
    fn may_be_on(self, first: usize, last: usize) -> bool {
        let sites = self.psm.shift_sites();
        sites.is_empty() || sites.iter().any(|&site| (first..=last).contains(&site.into()))
    }

    /// Fragments carry no error of the precursor, so a placed shift speaks against one.
    fn precursor_errors(self) -> impl Iterator<Item = Guess> {
        let doubt = if self.psm.shift().is_some() { 2.0 } else { 0.0 };
        (-MOST_ISOTOPES..=MOST_ISOTOPES).map(move |isotope| {
            let kind = if isotope == 0 { Kind::Unmodified } else { Kind::IsotopeError };
            let doubt = if isotope == 0 { f64::MIN } else { doubt };
            Guess { kind, mass: f64::from(isotope) * ISOTOPE_STEP, letter: None, doubt }
        })
    }

    /// Residues taken from either end, or added from the protein.
    fn terminal_changes(self) -> Vec<Guess> {
        let (before, after) = self.psm.flanks.split_once('.').unwrap_or_default();
        let own = || (1..=self.length).map(move |at| (self.letter(at), self.mass(at)));
        let alphabet = &self.index.alphabet;
        let weighed = |letter: u8| {
            let plain = alphabet.symbols().iter().position(|symbol| symbol.letter == letter);
            (letter, plain.map_or(f64::NAN, |code| alphabet.code_mass(code as u8)))
        };
        let chain: Vec<(u8, f64)> =
            before.bytes().map(weighed).chain(own()).chain(after.bytes().map(weighed)).collect();
        let (start, end) = (before.len(), before.len() + self.length);
        let enzyme = &self.index.description.settings.enzyme;
        let sum = |from: usize, to: usize| chain[from..to].iter().map(|it| it.1).sum::<f64>();
        let mut guesses = Vec::new();
        for bond in 1..chain.len() {
            let is_site = enzyme.cuts(chain[bond - 1].0, chain[bond].0);
            let mut add = |mass: f64, first: usize, last: usize| {
                let otherwise = if mass < 0.0 { Kind::LostResidue } else { Kind::AddedResidue };
                let (kind, doubt) =
                    if is_site { (Kind::MissedCleavage, 0.0) } else { (otherwise, 1.0) };
                guesses.extend(self.may_be_on(first, last).then_some(Guess {
                    kind,
                    mass,
                    letter: None,
                    doubt,
                }));
            };
            if bond < start {
                add(sum(bond, start), 1, 2);
            } else if bond > end {
                add(sum(end, bond), self.length - 1, self.length);
            } else if bond != start && bond != end {
                add(-sum(start, bond), 1, bond - start + 2);
                add(-sum(bond, end), (bond - start).saturating_sub(1), self.length);
            }
        }
        guesses
    }

    /// What a residue or terminus at one of the best positions may have gained or lost.
    fn on_residues(self, shift: f64) -> Vec<Guess> {
        let entries: Vec<&'static Entry> = unimod::near(shift, PEAK_DA).collect();
        let unplaced = if self.psm.shift().is_some() { 0.0 } else { 1.0 };
        let mut guesses = Vec::new();
        for position in 0..self.length + 2 {
            let (residue, letter) = (position.clamp(1, self.length), self.letter(position));
            if !self.may_be_on(residue, residue) {
                continue;
            }
            let mut add = |kind, mass, doubt: f64| {
                guesses.push(Guess { kind, mass, letter: Some(letter), doubt: doubt + unplaced });
            };
            let own = &self.index.alphabet.symbol(self.psm.codes[position]).modifications;
            for modification in own {
                let entry = modification.unimod.as_ref().and_then(|it| unimod::by_accession(it.1));
                add(Kind::Missing(entry), -modification.mass, 0.5);
            }
            if !matches!(letter, N_TERM | C_TERM) {
                add(Kind::LostResidue, -self.mass(position), 1.5);
            }
            for &entry in &entries {
                let Some(site) = entry.site(letter, self.place(residue)) else { continue };
                let is_substitution = entry.name.contains("->") && site.is_rare;
                let doubts = [(site.is_rare, 2.0), (is_substitution, 1.0), (!own.is_empty(), 1.5)];
                let doubt: f64 = doubts.iter().filter(|it| it.0).map(|it| it.1).sum();
                add(Kind::Modification(entry), entry.mass, 0.5 + doubt);
            }
        }
        guesses
    }

    fn place(self, residue: usize) -> Place {
        let origins = || self.psm.origins.iter();
        match (residue == 1, residue == self.length) {
            (true, _) if origins().any(|origin| origin.start <= 1) => Place::ProteinStart,
            (true, _) => Place::PeptideStart,
            (_, true) if origins().any(|origin| origin.after == b'-') => Place::ProteinEnd,
            (_, true) => Place::PeptideEnd,
            _ => Place::Inside,
        }
    }
}
