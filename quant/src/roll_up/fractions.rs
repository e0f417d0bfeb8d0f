//! Sums the label-free runs of each sample over its fractions.
//!
//! Each fraction is an injection of its own. A weak one would read as a change in all the proteins
//! that it holds, and no factor for the whole sample could mend that afterwards.

use confidence::Identifications;

use super::normalisation::equal_medians;
use super::{Ions, MOST_USUAL_FACTOR, is_native};
use crate::admitted::Ion;
use crate::{Intensities, Plan};

/// A run that shares fewer precursors with the others of its fraction is taken as it is.
const LEAST_RATIOS: usize = 30;
/// An ion speaks for a run that has this much of its sample's sum.
const WHOLE_SHARE: f32 = 0.9;

/// `fractions` has the areas that each fraction's runs found, by sample, and `numbers` their numbers.
pub(crate) fn sum_fractions(
    found: &Identifications,
    plan: &Plan,
    (numbers, mut fractions): (Vec<u32>, Vec<Ions>),
    notes: &mut Vec<String>,
) -> Ions {
    let samples = &plan.design.samples;
    if fractions.len() == 1 {
        return fractions.remove(0);
    }
    let names = Vec::from_iter(samples.iter().map(|sample| &sample.name[..]));
    notes.extend(lacking(&names, &numbers, &fractions));
    if plan.normalise && samples.len() > 1 {
        let raised = level(&mut fractions, samples.len(), |ion| is_native(found, ion));
        notes.extend(doubts(&names, &numbers, &raised, &fractions));
    }
    sum(&fractions, samples.len())
}

/// Whether a fraction has any quantity for a sample.
fn has(fraction: &Ions, sample: usize) -> bool {
    fraction.values().any(|row| row.get(sample).is_some())
}

/// Tells of the samples that have quantities, but none in a fraction in which another has some.
fn lacking(samples: &[&str], numbers: &[u32], fractions: &[Ions]) -> Option<String> {
    let mut lacked = Vec::new();
    for (at, sample) in samples.iter().enumerate() {
        let others = numbers.iter().zip(fractions).filter(|it| !it.1.is_empty() && !has(it.1, at));
        if fractions.iter().any(|ions| has(ions, at)) {
            lacked.extend(others.map(|(number, _)| (number, sample)));
        }
    }
    let (number, sample) = lacked.first()?;
    Some(format!(
        "fractions that a sample lacks and others have, so that what elutes in them is too low or \
         missing there: {} (first: fraction {number} of the sample {sample:?})",
        lacked.len()
    ))
}

/// Tells of the runs that [`level`] has `raised` by much, or has left alone.
fn doubts(
    samples: &[&str],
    numbers: &[u32],
    raised: &[Vec<Option<f64>>],
    fractions: &[Ions],
) -> Vec<String> {
    let (mut notes, mut unlevelled) = (Vec::new(), Vec::new());
    for ((number, raised), ions) in numbers.iter().zip(raised).zip(fractions) {
        for (at, (sample, &raised)) in samples.iter().zip(raised).enumerate() {
            let run = format!("fraction {number} of the sample {sample:?}");
            match raised {
                Some(raised) if raised > MOST_USUAL_FACTOR => notes.push(format!(
                    "normalisation multiplies {run} by {raised:.0} against the others, so that \
                     injection may have failed"
                )),
                None if has(ions, at) => unlevelled.push(run),
                _ => {}
            }
        }
    }
    notes.extend(unlevelled.first().map(|first| {
        format!(
            "runs that are summed as they were measured, since they share fewer than {LEAST_RATIOS} \
             precursors with other runs of their fraction, of those that elute almost wholly in it: \
             {} (first: {first})",
            unlevelled.len()
        )
    }));
    notes
}

fn sum(fractions: &[Ions], samples: usize) -> Ions {
    let mut sums = Ions::new();
    for (&ion, row) in fractions.iter().flatten() {
        let sum = sums.entry(ion).or_insert_with(|| Intensities::missing(samples));
        sum.0.iter_mut().zip(&row.0).for_each(|(sum, value)| *sum += value);
    }
    sums
}

/// Takes from each run what sets it apart from the rest of its sample, and leaves the samples at
/// their levels. Only the ions that `count` have a say. Gives for each run how much more
/// this and its sample's factor raise it than the usual run of its fraction.
fn level(
    fractions: &mut [Ions],
    samples: usize,
    counts: impl Fn(Ion) -> bool,
) -> Vec<Vec<Option<f64>>> {
    let mut sums = sum(fractions, samples);
    sums.retain(|&ion, _| counts(ion));
    let of_samples = equal_medians(&Vec::from_iter(sums.values()), samples, 1).by_sample;
    let level = |ions: &mut Ions| {
        // The share of an ion that spills into the next fraction differs between samples, and says
        // nothing of an injection.
        let nearly_whole = |(ion, row): (&Ion, &Intensities)| {
            let values = row.0.iter().zip(&sums.get(ion)?.0).zip(&of_samples);
            let value = |((&own, &sum), factor): ((&f32, &f32), &Option<f64>)| {
                if own >= WHOLE_SHARE * sum { own * factor.unwrap_or(1.0) as f32 } else { 0.0 }
            };
            Some(Intensities(values.map(value).collect()))
        };
        let rows = Vec::from_iter(ions.iter().filter_map(nearly_whole));
        let mut factors = equal_medians(&Vec::from_iter(&rows), samples, LEAST_RATIOS);
        // The usual run stays as it is, and so on the scale of those that get no factor.
        let applied = Vec::from_iter(factors.against_usual().iter().map(|it| it.unwrap_or(1.0)));
        ions.values_mut().for_each(|row| row.scale(&applied));
        for (factor, of_sample) in factors.by_sample.iter_mut().zip(&of_samples) {
            *factor = factor.map(|it| it * of_sample.unwrap_or(1.0));
        }
        factors.against_usual()
    };
    fractions.iter_mut().map(level).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Three fractions of 100 ions each. The second sample has twice the load, and of each ion it has
    /// what `shares` give in its own fraction and in the next.
    fn ratios(shares: impl Fn(usize) -> [f32; 2]) -> Vec<f32> {
        let mut fractions = vec![Ions::new(); 3];
        for peptide in 0..300 {
            let (ion, area) = (Ion { peptide, charge: 2, voltage: None }, 1e3 + peptide as f32);
            let [own, spilt] = shares(peptide).map(|share| 2.0 * share * area);
            fractions[peptide / 100].insert(ion, Intensities([area, own].into()));
            fractions[(peptide / 100 + 1) % 3].insert(ion, Intensities([0.0, spilt].into()));
        }
        level(&mut fractions, 2, |_| true);
        sum(&fractions, 2).values().map(|row| row.0[1] / row.0[0]).collect()
    }

    #[test]
    fn a_weak_injection_is_no_change_and_nor_is_a_shifted_cut_between_fractions() {
        let weak = ratios(|peptide| [if peptide < 100 { 0.5 } else { 1.0 }, 0.0]);
        let shifted = ratios(|peptide| if peptide < 65 { [0.6, 0.4] } else { [1.0, 0.0] });
        assert!(weak.iter().chain(&shifted).all(|ratio| (ratio - 2.0).abs() < 1e-3));
    }

    /// Two fractions, of 200 and of 100 ions. Gives the sums and the notes.
    fn levelled<const N: usize>(row: impl Fn(usize) -> [f32; N]) -> (Ions, Vec<String>) {
        let mut fractions = vec![Ions::new(); 2];
        for peptide in 0..300 {
            let ion = Ion { peptide, charge: 2, voltage: None };
            fractions[peptide / 200].insert(ion, Intensities(row(peptide).into()));
        }
        let raised = level(&mut fractions, N, |_| true);
        (sum(&fractions, N), doubts(&["A", "B", "C"][..N], &[1, 2], &raised, &fractions))
    }

    #[test]
    fn a_failed_injection_is_named_though_it_holds_most_of_its_sample() {
        let (_, notes) = levelled(|peptide| [50.0, if peptide < 200 { 1.0 } else { 50.0 }]);
        let named = "multiplies fraction 1 of the sample \"B\" by 50 ";
        assert!(matches!(&notes[..], [only] if only.contains(named)), "{notes:?}");
    }

    #[test]
    fn a_run_with_few_precursors_is_named_and_stays_on_the_scale_of_the_others() {
        let (sums, notes) = levelled(|peptide| match peptide {
            ..200 => [100.0; 3],
            200..210 => [100.0, 1.0, 100.0],
            _ => [100.0, 1.0, 0.0],
        });
        let row = sums.values().nth(200).unwrap();
        assert!(row.0.iter().all(|value| (value - 100.0).abs() < 0.1), "{row:?}");
        assert!(notes[1].ends_with(": 1 (first: fraction 2 of the sample \"C\")"), "{notes:?}");
    }

    #[test]
    fn a_sample_that_lacks_a_fraction_is_named_and_one_without_any_is_not() {
        let ion = Ion { peptide: 0, charge: 2, voltage: None };
        let fraction = |row: [f32; 3]| Ions::from([(ion, Intensities(row.into()))]);
        let note = |second| {
            let fractions = [fraction([1.0, 1.0, 0.0]), fraction(second), Ions::new()];
            lacking(&["A", "B", "C"], &[1, 2, 3], &fractions)
        };
        assert_eq!(note([1.0, 1.0, 0.0]), None);
        assert!(
            note([1.0, 0.0, 0.0]).unwrap().ends_with("1 (first: fraction 2 of the sample \"B\")")
        );
    }

    #[test]
    fn a_changed_minority_of_a_fraction_stays() {
        let found = ratios(|peptide| [if peptide < 20 { 4.0 } else { 1.0 }, 0.0]);
        assert!((found[0] - 8.0).abs() < 1e-2 && (found[50] - 2.0).abs() < 1e-3);
    }
}
