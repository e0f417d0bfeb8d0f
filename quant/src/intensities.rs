//! A row of intensities, some of which may be missing.

use serde::{Deserialize, Serialize};

/// An intensity for each sample or channel. One that is present is positive.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Intensities(pub(crate) Box<[f32]>);

impl Intensities {
    pub(crate) fn missing(count: usize) -> Self {
        Self(vec![0.0; count].into())
    }

    /// The sum of some rows of this length.
    pub(crate) fn sum(rows: &[&Self], count: usize) -> Self {
        let total = |at| rows.iter().fold(0.0, |sum, row| sum + f64::from(row.0[at])) as f32;
        Self((0..count).map(total).collect())
    }

    /// Multiplies each by its factor.
    pub(crate) fn scale(&mut self, factors: &[f64]) {
        self.0.iter_mut().zip(factors).for_each(|(value, &factor)| *value *= factor as f32);
    }

    /// That of one sample or channel.
    pub fn get(&self, at: usize) -> Option<f32> {
        self.0.get(at).copied().filter(|&value| value > 0.0)
    }

    /// Those of all, in order.
    pub fn iter(&self) -> impl Iterator<Item = Option<f32>> {
        (0..self.0.len()).map(|at| self.get(at))
    }

    /// How many are not missing.
    pub fn present(&self) -> usize {
        self.iter().flatten().count()
    }
}
