//! How well a score tells labels from wrong peptides.
//!
//! The SGM paper judges a score in two ways: by how it ranks the candidates of one spectrum, and by
//! how its values compare across spectra. Constants chosen by either alone lose much of the other,
//! so the merit is the sum of a term for each.

/// The share of the wrong scores, from the top, that serve as thresholds.
const TAIL: f64 = 0.05;
/// The natural logarithms of the least and the greatest factor that turns scores into log-odds.
const LOG_SCALES: (f64, f64) = (-5.0, 5.0);
const BISECTIONS: usize = 12;

/// How a label and its rivals scored.
pub(super) struct Outcome {
    pub label: f64,
    /// The label's score less that of each rival.
    pub leads: Vec<f64>,
    /// The best score of a peptide that is surely wrong, or minus infinity.
    pub best_wrong: f64,
}

/// At most 1. It does not depend on the unit of the scores. `outcomes` is not empty.
pub(super) fn merit(outcomes: &[Outcome]) -> f64 {
    log_posterior(outcomes) + accepted_share(outcomes)
}

/// The mean log posterior of a label among its rivals, at the scale that suits the scores best.
fn log_posterior(outcomes: &[Outcome]) -> f64 {
    // The sum of the log posteriors, which is concave in the scale, and its derivative.
    let at_scale = |scale: f64| {
        outcomes.iter().fold((0.0, 0.0), |(value, derivative), outcome| {
            let least = outcome.leads.iter().fold(0.0, |least, lead| lead.min(least));
            let (mut total, mut moment) = (0.0, 0.0);
            for lead in [0.0].iter().chain(&outcome.leads) {
                let odds = libm::exp(scale * (least - lead));
                total += odds;
                moment += odds * lead;
            }
            (value + scale * least - libm::log(total), derivative + moment / total)
        })
    };
    let (mut low, mut high) = LOG_SCALES;
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        if at_scale(libm::exp(middle)).1 > 0.0 { low = middle } else { high = middle }
    }
    at_scale(libm::exp(high)).0 / outcomes.len() as f64
}

/// The share of labels that win their spectrum with a score above a threshold, averaged over the
/// [`TAIL`] of the wrong scores as thresholds.
fn accepted_share(outcomes: &[Outcome]) -> f64 {
    let descending = |mut scores: Vec<f64>| {
        scores.sort_by(|a, b| b.total_cmp(a));
        scores
    };
    let won = outcomes.iter().filter(|one| one.leads.iter().all(|&lead| lead > 0.0));
    let winners = descending(won.map(|one| one.label).collect());
    let wrong = descending(outcomes.iter().map(|one| one.best_wrong).collect());
    let tail = &wrong[..(TAIL * wrong.len() as f64).ceil() as usize];
    let above = tail.iter().map(|threshold| winners.partition_point(|label| label > threshold));
    above.sum::<usize>() as f64 / (tail.len() * outcomes.len()) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn winners_count_as_far_as_they_top_the_tail_of_the_wrong_scores() {
        let outcome = |at| Outcome { label: 0.0, leads: vec![1.0], best_wrong: f64::from(at) };
        let mut outcomes: Vec<_> = (0..40).map(outcome).collect();
        // The thresholds are 39 and 38. The second label ties with one, and the third lost.
        [outcomes[0].label, outcomes[1].label, outcomes[2].label] = [50.0, 39.0, 50.0];
        outcomes[2].leads.push(-1.0);
        assert_eq!(accepted_share(&outcomes), 3.0 / 80.0);
    }

    #[test]
    fn the_log_posterior_is_that_of_the_best_scale_in_any_unit() {
        // Three labels in four lead by as much as the fourth trails: at best, the odds are 3 to 1.
        let expected = 0.75 * 0.75_f64.ln() + 0.25 * 0.25_f64.ln();
        for unit in [0.1, 1.0, 30.0] {
            let outcome =
                |lead: f64| Outcome { label: 0.0, leads: vec![lead * unit], best_wrong: 0.0 };
            let found = log_posterior(&[1.0, 1.0, 1.0, -1.0].map(outcome));
            assert!((found - expected).abs() < 1e-5, "{found} is not {expected}");
        }
    }
}
