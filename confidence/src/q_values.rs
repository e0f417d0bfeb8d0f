//! q-values by target-decoy competition.

use rayon::prelude::*;

/// A winner among those that it is ranked with. There may be many millions, so it is small.
#[derive(Clone, Copy)]
pub(crate) struct Entrant {
    /// Higher is better.
    pub score: f64,
    at: u32,
    /// Twice its class, and 1 more for a decoy.
    kind: u32,
}

impl Entrant {
    /// One for each `(score, is_decoy)`, best first, and all in class 0.
    pub fn ranked(winners: impl Iterator<Item = (f64, bool)>) -> Vec<Self> {
        // Adding zero turns -0 into 0, which the total order would keep apart.
        let new = |(at, (score, is_decoy)): (usize, (f64, bool))| Self {
            score: score + 0.0,
            at: at as u32,
            kind: is_decoy.into(),
        };
        let mut ranked: Vec<Self> = winners.enumerate().map(new).collect();
        ranked.par_sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
        ranked
    }

    /// Its position among the winners as they were given.
    pub fn at(&self) -> usize {
        self.at as usize
    }

    pub fn is_decoy(&self) -> bool {
        self.kind % 2 == 1
    }

    pub fn class(&self) -> u32 {
        self.kind / 2
    }

    pub fn set_class(&mut self, class: u32) {
        self.kind = 2 * class + self.kind % 2;
    }
}

/// The q-value of each `(score, is_decoy)`, in the order given. A higher score is better.
///
/// The FDR at a threshold is `(decoys + 1) / targets`, at most 1. Equal scores share a q-value.
pub fn q_values(winners: &[(f64, bool)]) -> Vec<f64> {
    pooled(&Entrant::ranked(winners.iter().copied()))
}

/// The same for winners that have been ranked.
pub(crate) fn pooled(ranked: &[Entrant]) -> Vec<f64> {
    let mut q = vec![1.0; ranked.len()];
    let fdr = |_: &Entrant, decoys, targets| (decoys + 1.0) / targets;
    q_values_by(ranked, fdr, |rank, q_value| q[ranked[rank].at()] = q_value);
    q
}

/// Gives `set` each rank with its q-value by another estimate of the FDR at a threshold. `fdr` gets a
/// winner at that threshold, and the decoys and the targets that reach it.
pub(crate) fn q_values_by(
    ranked: &[Entrant],
    fdr: impl Fn(&Entrant, f64, f64) -> f64,
    mut set: impl FnMut(usize, f64),
) {
    let mut decoys = ranked.iter().filter(|it| it.is_decoy()).count();
    let mut targets = ranked.len() - decoys;
    let mut least = 1.0f64;
    for tied in ranked.chunk_by(|a, b| a.score == b.score).rev() {
        least = least.min(fdr(&tied[0], decoys as f64, targets as f64));
        for entrant in tied.iter().rev() {
            *(if entrant.is_decoy() { &mut decoys } else { &mut targets }) -= 1;
            set(decoys + targets, least);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_q_value_is_the_least_fdr_of_any_threshold_that_accepts_it() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for size in 0..120 {
            let winners: Vec<(f64, bool)> = (0..size)
                .map(|_| rng.random_range(-5..25))
                .collect::<Vec<i32>>()
                .into_iter()
                .map(|score| (f64::from(score), score < 12 && rng.random()))
                .collect();
            let fdr = |threshold: f64| {
                let count = |decoy| {
                    winners.iter().filter(|w| w.0 >= threshold && w.1 == decoy).count() as f64
                };
                (count(true) + 1.0) / count(false)
            };
            let plain = |score: f64| {
                winners.iter().filter(|w| w.0 <= score).map(|w| fdr(w.0)).fold(1.0, f64::min)
            };
            assert_eq!(q_values(&winners), winners.iter().map(|w| plain(w.0)).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_hundred_targets_are_the_fewest_that_reach_one_percent() {
        assert_eq!(q_values(&[(1.0, false); 100])[0], 0.01);
        assert!(q_values(&[(1.0, false); 99])[0] > 0.01);
        assert_eq!(q_values(&[(0.0, false), (0.0, false), (-0.0, true)]), [1.0; 3]);
    }
}
