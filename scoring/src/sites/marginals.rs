//! The forward and backward pass over a lattice: how much of its paths' weight takes each choice.
//!
//! A state is a position in the codes, and the vector of the modifications that are left to place
//! after it. Weights are logarithms.

use trellis_core::trellis::{Choice, CountVectors, Lattice};

use crate::cells::Cells;

const NEVER: f64 = f64::NEG_INFINITY;

/// A lattice, and which of its states lie on a path.
pub(super) struct Passes<'a> {
    pub lattice: Lattice<'a>,
    pub vectors: CountVectors,
    /// The first choice of each position.
    firsts: Cells,
    /// By position, then vector.
    is_on_path: Vec<bool>,
}

/// ln(e^a + e^b), with the same bits on every platform.
#[inline]
fn add(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low == NEVER { high } else { high + libm::log1p(libm::exp(low - high)) }
}

impl<'a> Passes<'a> {
    /// The lattice must have a path.
    pub fn new(lattice: Lattice<'a>) -> Self {
        let mut vectors = CountVectors::default();
        vectors.reset(lattice.counts);
        let firsts = Cells::new(lattice.choices.iter().map(|it| it.position.into()));
        let mut passes = Self { lattice, vectors, firsts, is_on_path: Vec::new() };
        let (before, after) = passes.run(|_| 0.0, |_| 0.0, f64::max);
        let reached = before[passes.width()..].iter().zip(after);
        passes.is_on_path = reached.map(|(before, after)| before + after > NEVER).collect();
        passes
    }

    fn width(&self) -> usize {
        self.vectors.full() + 1
    }

    /// The vectors that some path has after a position.
    pub fn states(&self, position: usize) -> impl Iterator<Item = usize> + Clone {
        let first = position * self.width();
        (0..self.width()).filter(move |vector| self.is_on_path[first + vector])
    }

    pub fn has_one_path(&self) -> bool {
        self.is_on_path.iter().filter(|&&is| is).count() == self.lattice.codes.len()
    }

    /// The probability of each choice. A path weighs the sum of `link` over the choices that it
    /// takes, and of `state` over its positions with their vectors. Where all paths have one state,
    /// that is not asked for.
    pub fn marginals(
        &self,
        link: impl Fn(Choice) -> f64,
        mut state: impl FnMut(usize, usize) -> f64,
    ) -> Vec<f64> {
        let width = self.width();
        let mut weights = vec![NEVER; self.is_on_path.len()];
        for (position, weights) in weights.chunks_exact_mut(width).enumerate() {
            let differ = self.states(position).nth(1).is_some();
            for vector in self.states(position) {
                weights[vector] = if differ { state(position, vector) } else { 0.0 };
            }
        }
        let (before, after) = self.run(&link, |at| weights[at], add);
        let total = before[before.len() - width];
        let probability = |&choice: &Choice| {
            let first = usize::from(choice.position) * width;
            let through = |vector: usize| {
                let to = first + self.vectors.after(vector, choice)?;
                Some(libm::exp(
                    before[first + vector] + link(choice) + weights[to] + after[to] - total,
                ))
            };
            (0..width).filter_map(through).sum::<f64>().min(1.0)
        };
        self.lattice.choices.iter().map(probability).collect()
    }

    /// The weight of the ways to each state, its own included, after a row for the start; and that of
    /// the ways on from it.
    fn run(
        &self,
        link: impl Fn(Choice) -> f64,
        state: impl Fn(usize) -> f64,
        add: impl Fn(f64, f64) -> f64,
    ) -> (Vec<f64>, Vec<f64>) {
        let (width, positions) = (self.width(), self.lattice.codes.len());
        let links = |position: usize, vector: usize| {
            let own = self.lattice.choices
                [self.firsts.first(position)..self.firsts.first(position + 1)]
                .iter();
            let link = &link;
            let taken =
                own.filter_map(move |&it| Some((self.vectors.after(vector, it)?, link(it))));
            taken
                .chain([(vector, 0.0)])
                .map(move |(left, weight)| (position * width + left, weight))
        };
        let mut before = vec![NEVER; (positions + 1) * width];
        before[width - 1] = 0.0;
        let mut after = vec![NEVER; positions * width];
        after[(positions - 1) * width] = 0.0;
        for position in 0..positions {
            for vector in 0..width {
                let so_far = before[position * width + vector];
                for (to, weight) in links(position, vector).take_while(|_| so_far > NEVER) {
                    before[to + width] = add(before[to + width], so_far + weight + state(to));
                }
            }
        }
        for position in (1..positions).rev() {
            for vector in 0..width {
                let ways =
                    links(position, vector).map(|(to, weight)| weight + state(to) + after[to]);
                after[(position - 1) * width + vector] = ways.fold(NEVER, &add);
            }
        }
        (before, after)
    }
}
