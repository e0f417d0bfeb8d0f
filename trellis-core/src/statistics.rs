//! Quantiles and medians. All reorder their values, and there is none of no values.

/// The value that this share of the values come before, rounded down to a whole number of them.
pub fn quantile(values: &mut [f64], share: f64) -> Option<f64> {
    let before = ((share * values.len() as f64) as usize).min(values.len().checked_sub(1)?);
    Some(*values.select_nth_unstable_by(before, f64::total_cmp).1)
}

/// The middle value, or the greater of the middle two. So it is always one of the values.
pub fn upper_median(values: &mut [f64]) -> Option<f64> {
    quantile(values, 0.5)
}

/// The middle value, or the mean of the middle two. So that of `a - b` is minus that of `b - a`.
pub fn median(values: &mut [f64]) -> Option<f64> {
    let upper = upper_median(values)?;
    let lower = values[..values.len().div_ceil(2)].iter().copied().max_by(f64::total_cmp)?;
    Some(lower.midpoint(upper))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quantile_is_one_of_the_values_up_to_both_ends() {
        let found = [0.0, 0.3, 0.8, 1.0].map(|share| quantile(&mut [9.0, 4.0, 1.0, 2.0], share));
        assert_eq!(found, [1.0, 2.0, 9.0, 9.0].map(Some));
    }

    #[test]
    fn the_medians_differ_only_for_an_even_count() {
        let both = |values: &[f64]| [median, upper_median].map(|of| of(&mut values.to_vec()));
        assert_eq!(both(&[]), [None, None]);
        assert_eq!(both(&[-3.0]), [Some(-3.0); 2]);
        assert_eq!(both(&[9.0, 1.0, 2.0]), [Some(2.0); 2]);
        assert_eq!(both(&[9.0, 4.0, 1.0, 2.0]), [Some(3.0), Some(4.0)]);
    }
}
