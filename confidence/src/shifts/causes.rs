//! What may have caused the mass shift of one PSM, judged by its mass and its place together.

use std::fmt;

use psms::{IndexInfo, Psm};
use trellis_core::chemistry::mass::ISOTOPE_STEP;
use trellis_core::chemistry::{C_TERM, Modification, N_TERM};
use trellis_core::space::Place;
use trellis_core::space::unimod::{self, Entry};

use super::PEAK_DA;

/// The error of a precursor that costs as much as one step of [`Guess::doubt`].
const USUAL_ERROR_PPM: f64 = 5.0;
const MOST_ISOTOPES: i8 = 4;
/// Beyond this a cause is not worth naming: a rare one with an isotope error on top, say.
const MOST_DOUBT: f64 = 4.0;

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
    /// One that sits where the peptidoform has another, such as a label.
    Replacing(&'static Entry),
    /// A modification of the peptidoform is not there.
    Missing(Option<&'static Entry>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cause {
    pub kind: Kind,
    /// Whether an isotope error comes on top.
    pub with_isotope: bool,
    /// That of the residue or terminus that it is on.
    pub letter: Option<u8>,
}

impl Cause {
    pub fn accession(self) -> Option<u32> {
        match self.kind {
            Kind::Modification(entry) | Kind::Replacing(entry) => Some(entry.accession),
            _ => None,
        }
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
            Kind::Modification(entry) | Kind::Replacing(entry) => out.write_str(entry.name),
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

/// The likeliest cause. `bias_ppm` is what the instrument adds to every precursor.
pub(super) fn cause(index: &IndexInfo, psm: &Psm, bias_ppm: f64) -> Option<Cause> {
    let peptide = Peptide { index, psm, length: psm.peptidoform().residues().len() };
    let usual_error = USUAL_ERROR_PPM * 1e-6 * psm.mass;
    let mut best: Option<(f64, Cause)> = None;
    for isotope in 0..3 {
        let error = f64::from(isotope) * ISOTOPE_STEP + bias_ppm * 1e-6 * psm.mass;
        let shift = psm.mass_shift() - error;
        if isotope == 0 && shift.abs() <= 2.0 * PEAK_DA {
            return Some(Cause { kind: Kind::Unmodified, with_isotope: false, letter: None });
        }
        let of_precursor = peptide.isotope_errors().take_while(|_| isotope == 0);
        let of_peptide = peptide.terminal_changes().into_iter().chain(peptide.on_residues(shift));
        for Guess { kind, mass, letter, doubt } in of_precursor.chain(of_peptide) {
            let doubt = doubt + 3.0 * f64::from(isotope.min(1));
            let total = doubt + 0.5 * ((shift - mass) / usual_error).powi(2);
            let fits =
                (shift - mass).abs() <= PEAK_DA.max(3.0 * usual_error) && doubt <= MOST_DOUBT;
            if fits && best.is_none_or(|best| total < best.0) {
                best = Some((total, Cause { kind, with_isotope: isotope > 0, letter }));
            }
        }
    }
    best.map(|(_, cause)| cause)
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
    fn isotope_errors(self) -> impl Iterator<Item = Guess> {
        let doubt = if self.psm.shift().is_some() { 2.0 } else { 0.0 };
        (-MOST_ISOTOPES..=MOST_ISOTOPES).filter(|&isotope| isotope != 0).map(move |isotope| {
            let mass = f64::from(isotope) * ISOTOPE_STEP;
            Guess { kind: Kind::IsotopeError, mass, letter: None, doubt }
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
            let mut add_entry = |kind, entry: &Entry, replaced: f64, doubt: f64| {
                let Some(site) = entry.site(letter, self.place(residue)) else { return };
                // Unimod has an isotopic label or a substitution for nearly every mass.
                let is_far_fetched = entry.name.contains("->") || entry.name.starts_with("Label:");
                let rarity =
                    if site.is_rare { 2.0 + f64::from(u8::from(is_far_fetched)) } else { 0.0 };
                add(kind, entry.mass - replaced, doubt + rarity);
            };
            for &entry in &entries {
                add_entry(
                    Kind::Modification(entry),
                    entry,
                    0.0,
                    if own.is_empty() { 0.5 } else { 2.0 },
                );
            }
            if let Some(&Modification { mass, .. }) = own.last() {
                for entry in unimod::near(shift + mass, PEAK_DA) {
                    add_entry(Kind::Replacing(entry), entry, mass, 1.0);
                }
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
