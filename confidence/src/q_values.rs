//! q-values by target-decoy competition.

/// The q-value of each `(score, is_decoy)`, in the order given. A higher score is better.
///
/// The FDR at a threshold is `(decoys + 1) / targets`, at most 1. Equal scores share a q-value.
pub fn q_values(winners: &[(f64, bool)]) -> Vec<f64> {
    q_values_by(winners, |_, decoys, targets| (decoys + 1.0) / targets)
}

/// The same for another estimate of the FDR at a threshold. `fdr` gets the position of a winner at
/// that threshold, and the decoys and the targets that reach it.
pub(super) fn q_values_by(
    winners: &[(f64, bool)],
    fdr: impl Fn(usize, f64, f64) -> f64,
) -> Vec<f64> {
    // Adding zero turns -0 into 0, which the total order would keep apart.
    let mut ranked: Vec<(f64, usize)> =
        winners.iter().enumerate().map(|(at, winner)| (winner.0 + 0.0, at)).collect();
    ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));

    let mut decoys = winners.iter().filter(|winner| winner.1).count();
    let mut targets = winners.len() - decoys;
    let mut least = 1.0f64;
    let mut q = vec![1.0; winners.len()];
    for tied in ranked.chunk_by(|a, b| a.0 == b.0) {
        least = least.min(fdr(tied[0].1, decoys as f64, targets as f64));
        for &(_, at) in tied {
            q[at] = least;
            *(if winners[at].1 { &mut decoys } else { &mut targets }) -= 1;
        }
    }
    q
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
