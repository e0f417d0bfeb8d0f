//! Posterior error probabilities from the local share of decoys.

use crate::q_values::Entrant;

/// Neighbours in rank that are given one share of decoys.
#[derive(Clone, Copy)]
struct Block {
    size: f64,
    decoys: f64,
}

/// The chance that a target at the rank of each winner is wrong. They are best first.
///
/// The share of decoys is fitted by isotonic regression, and interpolated between the centres of
/// its steps. One extra decoy at the top, as in the q-values, keeps every probability above 0.
/// Classes divide that decoy among them, and `extra` is the part that these winners get.
pub(crate) fn error_probabilities(ranked: &[Entrant], extra: f64) -> Vec<f64> {
    let ties = || ranked.chunk_by(|a, b| a.score == b.score);

    let mut blocks = vec![Block { size: extra, decoys: extra }];
    for tied in ties() {
        let decoys = tied.iter().filter(|it| it.is_decoy()).count();
        let mut block = Block { size: tied.len() as f64, decoys: decoys as f64 };
        while let Some(last) = blocks.pop_if(|b| b.decoys * block.size >= block.decoys * b.size) {
            block = Block { size: last.size + block.size, decoys: last.decoys + block.decoys };
        }
        blocks.push(block);
    }
    // `(rank, share of decoys)`. The share falls to 0 at the extra decoy, whose rank is 0.
    let mut knots = vec![(0.0, 0.0)];
    let mut above = 0.0;
    for block in blocks {
        knots.push((above + block.size / 2.0, block.decoys / block.size));
        above += block.size;
    }
    knots.push((above, knots[knots.len() - 1].1));

    let mut probabilities = Vec::with_capacity(ranked.len());
    let (mut above, mut knot) = (extra, 0);
    for tied in ties() {
        let rank = above + tied.len() as f64 / 2.0;
        above += tied.len() as f64;
        while knots[knot + 1].0 < rank {
            knot += 1;
        }
        let (from, to) = (knots[knot], knots[knot + 1]);
        let share = from.1 + (to.1 - from.1) * (rank - from.0) / (to.0 - from.0);
        // Each decoy stands for one wrong target.
        probabilities.extend(tied.iter().map(|_| (share / (1.0 - share)).min(1.0)));
    }
    probabilities
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::Entrant;

    /// In the order given.
    fn error_probabilities(winners: &[(f64, bool)], extra: f64) -> Vec<f64> {
        let (ranked, mut all) =
            (Entrant::ranked(winners.iter().copied()), vec![0.0; winners.len()]);
        let found = super::error_probabilities(&ranked, extra);
        ranked.iter().zip(found).for_each(|(it, probability)| all[it.at()] = probability);
        all
    }

    #[test]
    fn they_recover_a_known_error_curve() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let truth = |score: f64| 1.0 / (1.0 + score.exp());
        let mut draw = |_| {
            let score = (rng.random_range(-6.0..8.0f64) * 200.0).round() / 200.0;
            (score, rng.random_bool(truth(score) / (1.0 + truth(score))))
        };
        let mut winners: Vec<(f64, bool)> = (0..60_000).map(&mut draw).collect();
        let unsorted = (winners[0], error_probabilities(&winners, 1.0)[0]);
        winners.sort_by(|a, b| b.0.total_cmp(&a.0));
        let found = error_probabilities(&winners, 1.0);

        assert_eq!(found[winners.iter().position(|w| w.0 == unsorted.0.0).unwrap()], unsorted.1);
        assert!(found.is_sorted() && found[0] > 0.0 && found[found.len() - 1] <= 1.0);
        for (winner, found) in winners.iter().zip(&found).filter(|(winner, _)| winner.0 > 0.0) {
            assert!((found - truth(winner.0)).abs() < 0.01 + 0.25 * truth(winner.0), "{winner:?}");
        }
    }

    #[test]
    fn small_lists_claim_little() {
        assert!(error_probabilities(&[], 1.0).is_empty());
        assert_eq!(error_probabilities(&[(3.0, false)], 1.0), [1.0]);
        assert_eq!(error_probabilities(&[(3.0, true), (1.0, true)], 1.0), [1.0, 1.0]);
    }
}
