//! Decides whose each identified peak is, once for all the runs of a fraction.
//!
//! A feature is what elutes at one mass and aligned time: at most one peak of each run. Every ion
//! gets one feature, and no feature gets two ions. If each run decided alone, isomers would take
//! turns at a peak, and that reads as regulation.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::alignment::Warp;
use super::identified::{Scales, Sighting, TOLERANCE_PPM};
use crate::admitted::Ion;
use crate::spool::lists_for;

/// Peaks of one ion are one feature within this many standard deviations of the alignment, and
/// those of different ions within one. Half the width of the peak is added to both.
const SAME_ION_SPREADS: f64 = 5.0;
/// When two peaks of a run fit a feature, being e times as large makes up for this much of the window.
const AREA_WEIGHT: f64 = 0.1;
/// An ion does not give way in a tie for the sake of a feature under this share of the area.
const MINOR_SHARE: f64 = 0.1;

/// A peak of one run, as each ion with an MS2 scan in it saw it.
struct Peak<'a> {
    run: usize,
    /// The set of runs that its own is aligned with, and its time on their scale. Else it is its own.
    set: Option<usize>,
    seconds: f64,
    sightings: Vec<&'a Sighting>,
}

/// What speaks for an ion at a feature.
#[derive(Clone, Copy, Default)]
struct Claim {
    runs: usize,
    psms: usize,
    area: f64,
}

#[derive(Default)]
struct Feature<'a> {
    peaks: Vec<Peak<'a>>,
    /// The latest set of runs that has a peak. The times of other sets do not compare with its own.
    set: Option<usize>,
    /// Of the peaks from that set on.
    summed_seconds: f64,
    timed: usize,
    claims: BTreeMap<Ion, Claim>,
}

/// A run's peak, and the ion that gets it.
#[derive(Serialize, Deserialize)]
pub(super) struct Award {
    pub run: usize,
    pub ion: Ion,
    pub sighting: Sighting,
    /// Whether it is not the ion's feature, but only the best that the run has.
    pub is_stray: bool,
    /// The ions that have an MS2 scan in it.
    pub claimants: Vec<Ion>,
}

/// A sighting after its run.
pub(super) type Sighted = (usize, Sighting);

/// The set of runs that a run is aligned with, if any, and what leads to their common time.
type Aligned = Option<(usize, Warp)>;

/// Ranges of mass that can be shared out one by one, since no isobars lie on both sides of a border.
pub(super) struct Bands {
    /// The least mass of each but the first.
    borders: Vec<f64>,
}

impl Bands {
    /// For the peptides of these masses in so many runs.
    pub fn new(masses: impl Iterator<Item = f64>, runs: usize) -> Self {
        let mut masses = Vec::from_iter(masses);
        masses.sort_unstable_by(f64::total_cmp);
        let (enough, mut held) = (masses.len().div_ceil(lists_for(runs)), 0);
        let mut borders = Vec::new();
        for isobars in masses.chunk_by(|&a, &b| is_near(a, b, TOLERANCE_PPM.1)) {
            if held >= enough {
                borders.push(isobars[0]);
                held = 0;
            }
            held += isobars.len();
        }
        Self { borders }
    }

    /// The band of one of those masses.
    pub fn of(&self, mass: f64) -> usize {
        self.borders.partition_point(|&border| border <= mass)
    }
}

/// Gives out the sightings of one of the [`Bands`], which are in order of run.
pub(super) fn share_out(mut all: Vec<Sighted>, runs: &[Scales], warps: &[Aligned]) -> Vec<Award> {
    let kind = |it: &Sighting| (it.ion.charge, it.ion.voltage);
    all.par_sort_by(|a, b| kind(&a.1).cmp(&kind(&b.1)).then(a.1.mass.total_cmp(&b.1.mass)));
    let widest_ppm = runs.iter().map(|run| run.calibration.tolerance_ppm).fold(0.0, f64::max);
    all.par_chunk_by(|(_, a), (_, b)| kind(a) == kind(b) && is_near(a.mass, b.mass, widest_ppm))
        .flat_map_iter(|isobars| awards(&features(isobars, runs, warps)))
        .collect()
}

fn is_near(mass: f64, other: f64, ppm: f64) -> bool {
    (mass - other).abs() <= mass * ppm * 1e-6
}

/// `isobars` are of about one mass.
fn features<'a>(isobars: &'a [Sighted], runs: &[Scales], warps: &[Aligned]) -> Vec<Feature<'a>> {
    let mut by_run = BTreeMap::<usize, Vec<Peak>>::new();
    for &(run, ref it) in isobars {
        let (peaks, apex) = (by_run.entry(run).or_default(), it.elution.apex_seconds);
        let is_same = |other: &Sighting| {
            is_near(it.mass, other.mass, runs[run].calibration.tolerance_ppm)
                && (other.elution.apex_seconds - apex).abs() <= runs[run].scan_seconds
        };
        let (set, seconds) =
            warps[run].as_ref().map_or((None, apex), |(set, warp)| (Some(*set), warp.at(apex)));
        match peaks.iter_mut().find(|peak| is_same(peak.sightings[0])) {
            Some(peak) => peak.sightings.push(it),
            None => peaks.push(Peak { run, set, seconds, sightings: vec![it] }),
        }
    }
    // In its set, a run that shows two ions on one peak goes first, so that the peaks of both join that.
    let mut by_run = Vec::from_iter(by_run);
    by_run.sort_by_key(|(run, peaks)| {
        let doubled = peaks.iter().filter(|it| it.sightings.len() > 1).count();
        (warps[*run].as_ref().map_or(usize::MAX, |it| it.0), Reverse(doubled))
    });
    let mut features: Vec<Feature> = Vec::new();
    for (run, peaks) in by_run {
        let spread = warps[run].as_ref().map(|(_, warp)| warp.spread_seconds);
        let mut pairs = Vec::new();
        for (at, peak) in peaks.iter().enumerate() {
            let cost = |it: &Feature| it.cost(peak, spread, runs[run].calibration.tolerance_ppm);
            let costs = features.iter().map(cost).enumerate();
            pairs.extend(costs.filter_map(|(feature, cost)| Some((cost?, at, feature))));
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut peaks = Vec::from_iter(peaks.into_iter().map(Some));
        for (_, at, feature) in pairs {
            let is_open = features[feature].peaks.last().is_some_and(|it| it.run != run);
            if let Some(peak) = peaks[at].take_if(|_| is_open) {
                features[feature].add(peak);
            }
        }
        for peak in peaks.into_iter().flatten() {
            let mut feature = Feature::default();
            feature.add(peak);
            features.push(feature);
        }
    }
    features
}

impl<'a> Feature<'a> {
    fn add(&mut self, peak: Peak<'a>) {
        for it in &peak.sightings {
            let claim = self.claims.entry(it.ion).or_default();
            claim.runs += 1;
            claim.psms += it.psms;
            claim.area += it.elution.area;
        }
        if peak.set.is_some() && peak.set != self.set {
            (self.set, self.summed_seconds, self.timed) = (peak.set, 0.0, 0);
        }
        self.summed_seconds += peak.seconds;
        self.timed += 1;
        self.peaks.push(peak);
    }

    /// How badly the peak fits, if it does. `spread` is that of its run's alignment. Without one,
    /// or in another set, it fits any feature that has one of its ions. Unaligned times then only
    /// choose among those: runs of one fraction seldom differ by much.
    fn cost(&self, peak: &Peak, spread: Option<f64>, tolerance_ppm: f64) -> Option<f64> {
        let first = peak.sightings[0];
        if !is_near(first.mass, self.peaks[0].sightings[0].mass, tolerance_ppm) {
            return None;
        }
        let shares_ion = peak.sightings.iter().any(|it| self.claims.contains_key(&it.ion));
        let apart = (peak.seconds - self.summed_seconds / self.timed as f64).abs();
        let spreads = if shares_ion { SAME_ION_SPREADS } else { 1.0 };
        let share = match spread.filter(|_| peak.set == self.set) {
            Some(spread) => apart / (spreads * spread + first.elution.half_width_seconds),
            None => shares_ion.then_some(apart / (apart + first.elution.half_width_seconds))?,
        };
        (share <= 1.0).then(|| share - AREA_WEIGHT * libm::log(first.elution.area))
    }
}

/// The ion of each feature. An ion asks first for the one at which most runs identified it, then for
/// the largest. A feature keeps the ion with the most runs there, then with the most PSMs, then the
/// one that has nowhere else to go, then the better peptide.
fn owners(features: &[Feature]) -> Vec<Option<Ion>> {
    let mut choices = BTreeMap::<Ion, Vec<(usize, Claim)>>::new();
    for (at, feature) in features.iter().enumerate() {
        for (&ion, &claim) in &feature.claims {
            choices.entry(ion).or_default().push((at, claim));
        }
    }
    for list in choices.values_mut() {
        list.sort_by(|a, b| b.1.runs.cmp(&a.1.runs).then(b.1.area.total_cmp(&a.1.area)));
    }
    let mut bids = vec![None; features.len()];
    let mut waiting = Vec::from_iter(choices.keys().map(|&ion| (ion, 0)));
    while let Some((ion, choice)) = waiting.pop() {
        let [(at, claim), rest @ ..] = &choices[&ion][choice..] else { continue };
        let is_last = rest.iter().all(|other| other.1.area < MINOR_SHARE * claim.area);
        let bid = Some((claim.runs, claim.psms, is_last, Reverse(ion), choice));
        let lower = bid.min(bids[*at]);
        bids[*at] = bid.max(bids[*at]);
        waiting.extend(lower.map(|(.., Reverse(ion), choice)| (ion, choice + 1)));
    }
    bids.into_iter().map(|bid| bid.map(|(.., Reverse(ion), _)| ion)).collect()
}

/// A feature's peaks go to its ion, also where only an isomer was identified in them. An ion that
/// is left without a peak in a run takes the largest of its own there that is nobody's.
fn awards(features: &[Feature]) -> Vec<Award> {
    let (mut awards, mut free) = (BTreeMap::new(), Vec::new());
    let award = |peak: &Peak, ion: Ion, is_stray: bool| {
        let own = peak.sightings.iter().find(|it| it.ion == ion).unwrap_or(&peak.sightings[0]);
        let claimants = peak.sightings.iter().map(|it| it.ion).collect();
        (
            (peak.run, ion),
            Award { run: peak.run, ion, sighting: (*own).clone(), is_stray, claimants },
        )
    };
    for (feature, owner) in features.iter().zip(owners(features)) {
        match owner {
            Some(ion) => awards.extend(feature.peaks.iter().map(|peak| award(peak, ion, false))),
            None => free.extend(&feature.peaks),
        }
    }
    free.sort_by(|a, b| b.sightings[0].elution.area.total_cmp(&a.sightings[0].elution.area));
    for peak in free {
        let ions = peak.sightings.iter().map(|it| it.ion);
        let best = ions.filter(|&ion| !awards.contains_key(&(peak.run, ion))).min();
        awards.extend(best.map(|ion| award(peak, ion, true)));
    }
    awards.into_values().collect()
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::label_free::trace::{Calibration, Elution};

    #[test]
    fn bands_are_shared_out_as_all_masses_are_at_once() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let masses = Vec::from_iter((0..400).map(|_| rng.random_range(1000.0..1008.0)));
        let calibration = Calibration { tolerance_ppm: TOLERANCE_PPM.1, ..Calibration::default() };
        let runs = [Scales { calibration, scan_seconds: 2.0 }; 12];
        let warps = runs.map(|_| Some((0, Warp::fit(vec![(0.0, 0.0); 9])?)));
        let sighted = |at: usize| {
            let (apex_seconds, area) = (rng.random_range(0.0..20.0), rng.random_range(1.0..9.0));
            let elution =
                Elution { apex_seconds, area, half_width_seconds: 3.0, ..Elution::default() };
            let peptide = rng.random_range(0..masses.len());
            let ion = Ion { peptide, charge: 2, voltage: None };
            (at / 250, Sighting { ion, mass: masses[peptide], elution, psms: 1 })
        };
        let all = Vec::from_iter((0..250 * runs.len()).map(sighted));
        let of = |some: Vec<Sighted>| {
            let awards = share_out(some, &runs, &warps).into_iter();
            Vec::from_iter(
                awards.map(|it| (it.run, it.ion, it.sighting.elution.area, it.claimants)),
            )
        };
        let bands = Bands::new(masses.iter().copied(), runs.len());
        let band = |at| all.iter().filter(|it| bands.of(it.1.mass) == at).cloned().collect();
        let by_band = Vec::from_iter((0..=bands.borders.len()).flat_map(|at| of(band(at))));
        assert!(bands.borders.len() > 5 && by_band.iter().any(|it| it.3.len() > 1));
        assert_eq!(by_band, of(all));
    }
}
