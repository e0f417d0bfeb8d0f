//! What the peaks say for each state of a lattice: the log-odds of its ions, intact and after losses.

use trellis_core::chemistry::mass::WATER;
use trellis_core::chemistry::{IonType, Peptidoform, Shift};
use trellis_core::trellis::Choice;

use super::Isomers;
use super::marginals::Passes;
use crate::features::{Describer, PeakSet, precursor_loss};

/// Ions are not independent witnesses, so their log-odds are divided by this.
/// `benches/sites.py` fits it to human runs 2 and 12, and shows how far other data would move it.
const TEMPERATURE: f64 = 1.05;
/// The log-odds that an ion shows a loss, over those that it shows intact: for a modification's own
/// loss, and for water. Phosphorylation less H3PO4 weighs as a loss of water, so each needs the other.
const OWN_LOSS_ODDS: f32 = -1.0;
const WATER_LOSS_ODDS: f32 = -2.0;
/// What a site that explains the precursor's loss gains if that is the strongest peak.
const PRECURSOR_LOSS_GAIN: f32 = 3.0;

/// A modification that is to be placed.
pub(super) struct Moving {
    mass: f32,
    loss: Option<Loss>,
}

#[derive(Clone, Copy)]
struct Loss {
    mass: f32,
    /// A bit for each position at which it can happen.
    positions: u128,
    /// What each of those gains by the precursor.
    site_gain: f32,
}

impl Moving {
    /// `sites` are its positions, each with what it may lose there. Only the first loss is looked for.
    pub fn new(
        spectrum: Describer,
        mass: f64,
        sites: impl Iterator<Item = (u8, Option<f32>)>,
    ) -> Self {
        let Describer { query, table, .. } = spectrum;
        let mut losing = sites.filter_map(|(position, loss)| Some((position, loss?)));
        let loss = losing.next().map(|(first, mass)| {
            let height =
                precursor_loss(table, query, mass).map_or(0.0, |at| table.peaks()[at].height);
            let alike = losing.filter(|it| it.1 == mass);
            let positions = alike.fold(1 << first, |bits, it| bits | 1 << it.0);
            Loss { mass, positions, site_gain: PRECURSOR_LOSS_GAIN * height }
        });
        Self { mass: mass as f32, loss }
    }

    /// The modifications of a lattice.
    pub fn all(spectrum: Describer, isomers: &Isomers) -> Vec<Self> {
        let moving = |(at, &mass)| {
            let own = isomers.choices.iter().filter(|choice| choice.modification == at);
            Self::new(spectrum, mass, own.map(|it| (it.position, spectrum.losses.of(it.code))))
        };
        (0..).zip(&isomers.masses).map(moving).collect()
    }
}

pub(super) struct Evidence<'a> {
    spectrum: Describer<'a>,
    passes: &'a Passes<'a>,
    moving: &'a [Moving],
    /// Without the moving modifications.
    prefixes: Vec<f32>,
    /// With them.
    total: f32,
    /// The peaks of the ions that every path has, which speak for none of them.
    taken: PeakSet,
}

impl<'a> Evidence<'a> {
    pub fn new(
        spectrum: Describer<'a>,
        passes: &'a Passes,
        shift: Option<Shift>,
        moving: &'a [Moving],
    ) -> Self {
        let (mut prefixes, plain) = (Vec::new(), Peptidoform(passes.lattice.codes));
        let total = spectrum.alphabet.cleavages(plain, shift, &mut prefixes);
        let counted = moving.iter().zip(passes.lattice.counts);
        let total = counted.fold(total, |sum, (it, &count)| sum + it.mass * f32::from(count));
        let mut evidence =
            Self { spectrum, passes, moving, prefixes, total, taken: PeakSet::default() };
        for position in 1..=evidence.prefixes.len() {
            let mut states = passes.states(position);
            let (Some(vector), None) = (states.next(), states.next()) else { continue };
            let prefix = evidence.prefix(position, vector);
            for ion_type in spectrum.query.ion_types() {
                let found = evidence.best_peak(ion_type, ion_type.mz_at(prefix, total));
                found.into_iter().for_each(|(_, at)| evidence.taken.insert(at));
            }
        }
        evidence
    }

    pub fn marginals(&self) -> Vec<f64> {
        self.passes
            .marginals(|choice| self.link(choice), |position, left| self.state(position, left))
    }

    pub fn link(&self, choice: Choice) -> f64 {
        let loss = self.moving[usize::from(choice.modification)].loss;
        let loss = loss.filter(|loss| loss.positions >> choice.position & 1 == 1);
        f64::from(loss.map_or(0.0, |loss| loss.site_gain)) / TEMPERATURE
    }

    /// For the cleavage after `position`, with the modifications of `left` still to come.
    pub fn state(&self, position: usize, left: usize) -> f64 {
        if !(1..=self.prefixes.len()).contains(&position) {
            return 0.0;
        }
        let (prefix, mut sum) = (self.prefix(position, left), 0.0);
        for ion_type in self.spectrum.query.ion_types() {
            let (mz, odds) =
                (ion_type.mz_at(prefix, self.total), self.spectrum.query.ion_odds(ion_type).0);
            let share = if ion_type.is_doubly_charged() { 0.5 } else { 1.0 };
            let gain = |lost: f32, loss_odds: f32| {
                let found = self.best_peak(ion_type, mz - lost * share);
                found.map_or(0.0, |(gain, _)| libm::log1pf(libm::expf(gain + odds + loss_odds)))
            };
            sum += gain(0.0, 0.0);
            if ion_type.kind().is_by_collision() {
                sum += gain(WATER as f32, WATER_LOSS_ODDS);
                let losses = self.losses(position, left, ion_type.kind().is_prefix());
                sum += losses.map(|lost| gain(lost, OWN_LOSS_ODDS)).sum::<f32>();
            }
        }
        f64::from(sum) / TEMPERATURE
    }

    /// A state knows how many modifications a fragment holds, and not on which residues. So a loss is
    /// looked for wherever it holds one, and a residue that could lose it.
    fn losses(&self, position: usize, left: usize, of_prefix: bool) -> impl Iterator<Item = f32> {
        self.moving.iter().enumerate().filter_map(move |(at, moving)| {
            let Loss { mass, positions, .. } = moving.loss?;
            let can_lose = match of_prefix {
                true => {
                    positions.trailing_zeros() as usize <= position && self.placed(left, at) > 0
                }
                false => positions >> position > 1 && self.passes.vectors.left(left, at) > 0,
            };
            can_lose.then_some(mass)
        })
    }

    fn placed(&self, left: usize, modification: usize) -> usize {
        usize::from(self.passes.lattice.counts[modification])
            - self.passes.vectors.left(left, modification)
    }

    fn prefix(&self, position: usize, left: usize) -> f32 {
        let added =
            self.moving.iter().enumerate().map(|(at, it)| it.mass * self.placed(left, at) as f32);
        self.prefixes[position - 1] + added.sum::<f32>()
    }

    fn best_peak(&self, ion_type: IonType, mz: f32) -> Option<(f32, usize)> {
        self.spectrum.table.best_peak(ion_type, mz, |at| self.taken.has(at))
    }
}
