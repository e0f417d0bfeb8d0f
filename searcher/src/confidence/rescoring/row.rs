//! The features of one match.
//!
//! Each comes with a built-in weight, from which the ranker departs as far as a search's own data
//! warrant. `docs/confidence.md` says where those weights come from.

pub(super) const WIDTH: usize = 44;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Row {
    /// The first is 1.
    pub values: [f32; WIDTH],
    /// The log-odds that the match is correct, by the built-in weights.
    pub built_in: f32,
    filled: usize,
}

impl Row {
    pub fn new(intercept: f32) -> Self {
        let mut row = Self { values: [0.0; WIDTH], built_in: 0.0, filled: 0 };
        row.push(1.0, intercept);
        row
    }

    #[inline]
    pub fn push(&mut self, value: f32, built_in_weight: f32) {
        self.values[self.filled] = value;
        self.filled += 1;
        self.built_in += value * built_in_weight;
    }

    #[inline]
    pub fn flag(&mut self, value: bool, built_in_weight: f32) {
        self.push(f32::from(u8::from(value)), built_in_weight);
    }
}
