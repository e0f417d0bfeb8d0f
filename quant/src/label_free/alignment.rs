//! Aligns the retention times of runs by the precursors that they share.

use std::io;

use rustc_hash::FxHashMap;

use crate::admitted::Ion;
use crate::spool::Spool;
use crate::statistics::{centre_and_spread, median_of};

/// The fewest shared precursors that give a warp.
pub(super) const LEAST_SHARED: usize = 5;
/// The most that one knot is the median of.
const MOST_PER_KNOT: usize = 100;
/// An ion's common time is the median of at most so many runs of a set: the first to join it.
pub(crate) const MOST_TIMES: usize = 64;

/// For each run, the time of each of its ions.
pub(super) type Apexes = Spool<(Ion, f64)>;

/// A map from one scale of time to another: a line, and a running median of what that leaves.
pub(super) struct Warp {
    slope: f64,
    /// Times, ascending, each with the offset from the line there.
    knots: Vec<(f64, f64)>,
    /// The robust standard deviation of the pairs around it.
    pub spread_seconds: f64,
}

impl Warp {
    /// From pairs of times on the two scales, of which a minority may be wrong.
    pub fn fit(mut pairs: Vec<(f64, f64)>) -> Option<Self> {
        if pairs.len() < LEAST_SHARED {
            return None;
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let far_apart = pairs.iter().zip(&pairs[pairs.len() / 2..]).filter(|(a, b)| b.0 > a.0);
        let slope = median_of(far_apart.map(|(a, b)| (b.1 - a.1) / (b.0 - a.0))).unwrap_or(1.0);
        let size = (pairs.len() / 10).clamp(2 * LEAST_SHARED, MOST_PER_KNOT).min(pairs.len());
        let knot = |some: &[(f64, f64)]| {
            Some((some[size / 2].0, median_of(some.iter().map(|pair| pair.1 - slope * pair.0))?))
        };
        let knots = pairs.windows(size).step_by(size / 2).filter_map(knot).collect();
        let mut warp = Self { slope, knots, spread_seconds: 0.0 };
        let (_, spread) = centre_and_spread(pairs.iter().map(|pair| pair.1 - warp.at(pair.0)))?;
        // The pairs that made the knots lie closer to them than new ones will.
        warp.spread_seconds = spread * size as f64 / (size - 2) as f64;
        Some(warp)
    }

    pub fn at(&self, seconds: f64) -> f64 {
        let after = self.knots.partition_point(|knot| knot.0 <= seconds);
        let (a, b) =
            (self.knots[after.saturating_sub(1)], self.knots[after.min(self.knots.len() - 1)]);
        let way = if b.0 > a.0 { (seconds - a.0) / (b.0 - a.0) } else { 0.0 };
        self.slope * seconds + a.1 + way * (b.1 - a.1)
    }
}

/// The apex of each ion in the runs that identified it, on a scale of time that is common to the run's
/// set. Runs of different sets share too little to be aligned, as those of two species do.
pub(super) struct Consensus {
    /// For each ion, its times with their runs.
    times: FxHashMap<Ion, Vec<(f64, usize)>>,
    /// The set of each run, from 0.
    pub sets: Vec<usize>,
}

impl Consensus {
    /// The run with the most ions starts a set and gives it its scale, and each other one joins once it
    /// shares enough with those in it. The runs that are left start again.
    pub fn of(apexes: &Apexes, runs: usize) -> io::Result<Self> {
        let mut consensus = Self { times: FxHashMap::default(), sets: vec![0; runs] };
        let mut waiting: Vec<usize> = (0..runs).collect();
        waiting.sort_by_key(|&run| std::cmp::Reverse(apexes.length(run)));
        let (mut set, mut joined) = (0, 0);
        while !waiting.is_empty() {
            let before = joined;
            for run in std::mem::take(&mut waiting) {
                consensus.sets[run] = set;
                let own = apexes.read(run)?;
                match consensus.to_common(run, &own) {
                    None if joined > 0 => waiting.push(run),
                    warp => {
                        consensus.join(run, &own, warp.as_ref());
                        joined += 1;
                    }
                }
            }
            if joined == before {
                (set, joined) = (set + 1, 0);
            }
        }
        Ok(consensus)
    }

    fn join(&mut self, run: usize, apexes: &[(Ion, f64)], to_common: Option<&Warp>) {
        for &(ion, seconds) in apexes {
            let times = self.times.entry(ion).or_default();
            // The sets are made one after another, so the times of this one are the last.
            let far_back = times.iter().nth_back(MOST_TIMES - 1);
            if far_back.is_none_or(|time| self.sets[time.1] != self.sets[run]) {
                times.push((to_common.map_or(seconds, |warp| warp.at(seconds)), run));
            }
        }
    }

    /// The median time of an ion in the other runs of the set of `run`.
    pub fn elsewhere(&self, ion: Ion, run: usize) -> Option<f64> {
        let is_other = |other: usize| other != run && self.sets[other] == self.sets[run];
        median_of(self.times.get(&ion)?.iter().filter(|time| is_other(time.1)).map(|time| time.0))
    }

    /// The common time and the run's own, for each of its `apexes` that another run has.
    pub fn pairs(&self, run: usize, apexes: &[(Ion, f64)]) -> impl Iterator<Item = (f64, f64)> {
        apexes.iter().filter_map(move |&(ion, own)| Some((self.elsewhere(ion, run)?, own)))
    }

    /// What leads from a run's time to that of its set, if it has enough [`Self::pairs`].
    pub fn to_common(&self, run: usize, apexes: &[(Ion, f64)]) -> Option<Warp> {
        Warp::fit(self.pairs(run, apexes).map(|(common, own)| (own, common)).collect())
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    fn ion(peptide: usize) -> Ion {
        Ion { peptide, charge: 2, voltage: None }
    }

    fn consensus(runs: &[Vec<(Ion, f64)>]) -> Consensus {
        let dir = tempfile::tempdir().unwrap();
        let mut apexes = Apexes::new(dir.path());
        runs.iter().enumerate().for_each(|(run, own)| apexes.extend(run, own).unwrap());
        Consensus::of(&apexes, runs.len()).unwrap()
    }

    #[test]
    fn many_runs_keep_few_times_and_are_all_aligned() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let run = |at: usize| {
            // Two kinds of sample have one ion in common.
            let ions = if at.is_multiple_of(2) { 0..101 } else { 100..200 };
            let time = |it| 10.0 * it as f64 + at as f64 + rng.random_range(-1.0..1.0);
            Vec::from_iter(ions.clone().map(ion).zip(ions.map(time)))
        };
        let runs = Vec::from_iter((0..5 * MOST_TIMES).map(run));
        let consensus = consensus(&runs);
        let kept = [0, 100, 199].map(|it| consensus.times[&ion(it)].len());
        assert_eq!(kept, [MOST_TIMES, 2 * MOST_TIMES, MOST_TIMES]);
        for (at, own) in runs.iter().enumerate() {
            let warp = Warp::fit(consensus.pairs(at, own).collect()).unwrap();
            let expected = warp.at(consensus.elsewhere(ion(100), at).unwrap());
            assert!((expected - 1000.0 - at as f64).abs() < 1.5, "{at}: {expected}");
        }
    }

    #[test]
    fn a_run_is_aligned_through_others_despite_curves_and_wrong_pairs() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let times: Vec<f64> = (0..3000).map(|_| rng.random_range(0.0..6000.0)).collect();
        let warps: [fn(f64) -> f64; 3] =
            [|t| t, |t| 1.5 * t + 40.0 * (t / 700.0).sin(), |t| t - 200.0 + t * t / 1e5];
        let mut run = |ions: std::ops::Range<usize>, warp: fn(f64) -> f64| -> Vec<(Ion, f64)> {
            let apex = |at: usize| {
                let off = if rng.random_bool(0.1) { 900.0 } else { 3.0 };
                (ion(at), warp(times[at]) + rng.random_range(-off..off))
            };
            ions.map(apex).collect()
        };
        // The first and the last share nothing.
        let runs = [run(0..1600, warps[0]), run(1000..2200, warps[1]), run(1700..3000, warps[2])];
        let consensus = consensus(&runs);
        let warp = Warp::fit(consensus.pairs(2, &runs[2]).collect()).unwrap();
        let errors = (0..1000)
            .map(|at| warp.at(consensus.elsewhere(ion(at), 2).unwrap()) - warps[2](times[at]));
        assert!(median_of(errors.map(f64::abs)).unwrap() < 4.0);
        assert!((2.0..6.0).contains(&warp.spread_seconds), "{}", warp.spread_seconds);
        assert!(Warp::fit(vec![(1.0, 2.0); 4]).is_none());
    }

    #[test]
    fn runs_are_aligned_beside_a_larger_one_of_another_kind() {
        let run = |ions: std::ops::Range<usize>, delay: f64| {
            Vec::from_iter(ions.map(|at| (ion(at), at as f64 + delay)))
        };
        // Three ions are in all.
        let runs = [run(97..150, 500.0), run(0..100, 0.0), run(97..140, 530.0), run(0..0, 0.0)];
        let consensus = consensus(&runs);
        assert_eq!(consensus.sets, [1, 0, 1, 2]);
        let warp = Warp::fit(consensus.pairs(2, &runs[2]).collect()).unwrap();
        let expected = |at| consensus.elsewhere(ion(at), 2).map(|common| warp.at(common));
        assert_eq!([0, 98, 145].map(expected), [None, Some(628.0), Some(675.0)]);
        assert_eq!(consensus.pairs(1, &runs[1]).count(), 0);
    }
}
