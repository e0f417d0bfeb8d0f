//! q-values and error probabilities within each class of matches.
//!
//! A class counts its own decoys. The usual extra decoy would keep a class of under 100 matches
//! from ever reaching 1%, however good they are. So where the decoys of all classes together show
//! that less than one wrong match of this class is to be expected, that expectation takes its place.
//! This is the transferred FDR of Fu and Qian (2014), applied to the extra decoy alone.
//!
//! No q-value is below the pooled one. A large, clean class could otherwise spend its 1% on matches
//! so poor that nearly all are wrong, where a few missing decoys move the threshold far.

use rayon::prelude::*;

use crate::posterior::error_probabilities;
use crate::q_values::{Entrant, q_values_by};

/// A class's share of the wrong matches is its share of this many best decoys.
const SHARE_DECOYS: usize = 200;
/// The tail of the wrong matches' scores is fitted to this many.
const TAIL_DECOYS: usize = 50;

/// Of a winner within its class.
pub(super) struct Confidence {
    pub q_value: f64,
    pub error_probability: f64,
}

/// Gives `set` the position and the confidence of each winner. They are best first, and `pooled` has
/// their q-values among all classes. With one class, the two kinds of q-value are the same.
pub(super) fn within_classes(
    mut ranked: Vec<Entrant>,
    pooled: &[f64],
    mut set: impl FnMut(usize, Confidence),
) {
    let decoys = BestDecoys::of(&ranked);
    ranked.par_sort_unstable_by(|a, b| a.class().cmp(&b.class()).then(b.score.total_cmp(&a.score)));
    for members in ranked.chunk_by(|a, b| a.class() == b.class()) {
        let is_all = members.len() == ranked.len();
        let share = if is_all { 1.0 } else { decoys.share(members[0].class()) };
        let fdr = |last: &Entrant, own_decoys, targets| {
            let usual: f64 = (own_decoys + 1.0) / targets;
            let transferred = (own_decoys + share * decoys.expected_from(last.score)) / targets;
            // The extrapolation serves only at thresholds that the pooled count bears out.
            usual.min(f64::max(transferred, pooled[last.at()]))
        };
        let probabilities = error_probabilities(members, share);
        q_values_by(members, fdr, |rank, q_value| {
            let (at, error_probability) = (members[rank].at(), probabilities[rank]);
            set(at, Confidence { q_value: q_value.max(pooled[at]), error_probability });
        });
    }
}

/// The decoys of all classes.
struct BestDecoys {
    /// The score and class of each, best first.
    ranked: Vec<(f64, u32)>,
    /// Nothing unless some decoys lead another.
    tail: Option<Tail>,
}

/// The very best decoys.
struct Tail {
    count: f64,
    /// The score of the next decoy, and their summed lead over it.
    start: f64,
    lead: f64,
}

impl BestDecoys {
    /// `winners` are best first.
    fn of(winners: &[Entrant]) -> Self {
        let ranked: Vec<(f64, u32)> =
            winners.iter().filter(|it| it.is_decoy()).map(|it| (it.score, it.class())).collect();
        let tail = ranked[..ranked.len().min(TAIL_DECOYS + 1)].split_last().map(|(next, tail)| {
            let lead = tail.iter().map(|decoy| decoy.0 - next.0).sum();
            Tail { count: tail.len() as f64, start: next.0, lead }
        });
        Self { ranked, tail: tail.filter(|tail| tail.lead > 0.0) }
    }

    /// By Laplace's rule, so that a class without decoys has a share too.
    fn share(&self, class: u32) -> f64 {
        let least = self.ranked.get(SHARE_DECOYS - 1).map_or(f64::NEG_INFINITY, |decoy| decoy.0);
        let best = &self.ranked[..self.count_from(least)];
        (best.iter().filter(|decoy| decoy.1 == class).count() + 1) as f64 / (best.len() + 2) as f64
    }

    fn count_from(&self, score: f64) -> usize {
        self.ranked.partition_point(|decoy| decoy.0 >= score)
    }

    /// How many wrong targets of any class are expected to score this or more.
    ///
    /// The tail is exponential. Averaging over its unknown rate gives a Lomax distribution, which
    /// falls the more slowly the fewer decoys it rests on.
    fn expected_from(&self, score: f64) -> f64 {
        match self.tail {
            Some(Tail { count, start, lead }) if score > start => {
                (count + 1.0) * libm::pow(1.0 + (score - start) / lead, -count)
            }
            _ => (self.count_from(score) + 1) as f64,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::q_values;

    struct Winner {
        score: f64,
        is_decoy: bool,
        class: u32,
        pooled_q_value: f64,
    }

    /// The q-value and the error probability of each.
    fn within_classes(winners: &[Winner]) -> Vec<(f64, f64)> {
        let mut ranked = Entrant::ranked(winners.iter().map(|it| (it.score, it.is_decoy)));
        ranked.iter_mut().for_each(|it| it.set_class(winners[it.at()].class));
        let pooled: Vec<f64> = winners.iter().map(|it| it.pooled_q_value).collect();
        let mut found = vec![(f64::NAN, f64::NAN); winners.len()];
        super::within_classes(ranked, &pooled, |at, it| {
            found[at] = (it.q_value, it.error_probability);
        });
        found
    }

    /// A search with these counts of correct and wrong matches in each class. Each winner comes
    /// with whether it is correct. Wrong scores have a Gumbel distribution, as maxima do.
    fn search(seed: u64, classes: &[(usize, usize)]) -> (Vec<Winner>, Vec<bool>) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (mut winners, mut truth) = (Vec::new(), Vec::new());
        for (class, &(correct, wrong)) in (0..).zip(classes) {
            for is_correct in (0..correct + wrong).map(|at| at < correct) {
                let score = match is_correct {
                    true => rng.random_range(2.0..20.0),
                    false => -(-rng.random::<f64>().ln()).ln(),
                };
                let is_decoy = !is_correct && rng.random();
                winners.push(Winner { score, is_decoy, class, pooled_q_value: 1.0 });
                truth.push(is_correct);
            }
        }
        let scores: Vec<_> = winners.iter().map(|it| (it.score, it.is_decoy)).collect();
        winners.iter_mut().zip(q_values(&scores)).for_each(|(it, q)| it.pooled_q_value = q);
        (winners, truth)
    }

    #[test]
    fn the_fdr_holds_in_every_class_and_a_small_one_keeps_most_of_its_matches() {
        const SEARCHES: u64 = 300;
        let classes = [(3000, 500), (300, 1000), (30, 1000), (10, 20), (0, 500), (0, 5)];
        // For each class: the mean share that is wrong, pooled and within it, and the correct kept.
        let mut means = [[0.0; 3]; 6];
        for seed in 0..SEARCHES {
            let (winners, truth) = search(seed, &classes);
            let found = within_classes(&winners);
            assert!(found.iter().zip(&winners).all(|(found, it)| found.0 >= it.pooled_q_value));
            for (class, means) in (0..).zip(&mut means) {
                let accepted = |q_value: &dyn Fn(usize) -> f64| {
                    let targets = (0..winners.len()).filter(|&at| !winners[at].is_decoy);
                    let kept =
                        targets.filter(|&at| winners[at].class == class && q_value(at) <= 0.01);
                    let (all, correct) =
                        (kept.clone().count(), kept.filter(|&at| truth[at]).count());
                    [(all - correct) as f64 / all.max(1) as f64, correct as f64]
                };
                let [pooled, _] = accepted(&|at| winners[at].pooled_q_value);
                let [within, correct] = accepted(&|at| found[at].0);
                for (mean, value) in means.iter_mut().zip([pooled, within, correct]) {
                    *mean += value / SEARCHES as f64;
                }
            }
        }
        assert!(means[1][0] > 0.03 && means[2][0] > 0.2, "pooling must fail here: {means:?}");
        // One search in a hundred may accept a match of a class that has no correct ones.
        let limits = [0.011, 0.011, 0.011, 0.011, 0.025, 0.025];
        assert!(means.iter().zip(limits).all(|(means, limit)| means[1] < limit), "{means:?}");
        assert!(means[2][2] > 18.0 && means[3][2] > 7.0, "{means:?}");
    }

    #[test]
    fn one_class_has_the_pooled_q_values() {
        for wrong in [0, 1, 4, 2000] {
            let (winners, _) = search(1, &[(150, wrong)]);
            let found = within_classes(&winners).into_iter().map(|found| found.0);
            assert!(found.eq(winners.iter().map(|it| it.pooled_q_value)));
        }
    }
}
