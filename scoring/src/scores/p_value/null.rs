//! The distribution of the integer score over all residue strings, by dynamic programming.
//!
//! A row holds the weight of each score among the prefixes of one nominal mass. Rows are cut at
//! both ends. Low scores are the least likely to end in any upper tail, so cutting a share of them
//! changes a p-value by at most that share for each residue. Cutting high scores changes it by
//! about the share.

use std::ops::Range;

use super::steps::Steps;

/// The weight of the empty string. It is large so that the far tail stays a normal `f32`.
const START: f32 = 1e33;
/// A row's lowest scores are cut while they hold less than this share of it.
const LOW_SHARE: f32 = 2e-6;
/// Scores summed at once: as many as the vector registers of any processor hold.
const BLOCK: usize = 16;
/// The bin of the N-terminal hydrogen, where every string starts.
const START_BIN: usize = 1;
/// The nominal mass of the C-terminal hydroxyl, which the last residue stops short of.
const END_BINS: usize = 17;

/// The mid-p-value of each integer score.
pub(super) struct Null {
    lowest: i32,
    mid_p: Vec<f64>,
}

impl Null {
    /// Pools the strings of each `(mass bin, evidence)`. Scores rarer than `tail` are left out.
    pub fn count(steps: &Steps, evidence: &[(u32, Vec<i32>)], tail: f64) -> Self {
        let shortest = steps.inner.first().map_or(usize::MAX, |step| step.0);
        let (mut lowest, mut highest) = (0, 0);
        for (_, evidence) in evidence {
            // Sites are at least a step apart, so a string has at most one in each stretch.
            let (low, high) = evidence.chunks(shortest).fold((0, 0), |(low, high), stretch| {
                let (min, max) = stretch.iter().fold((0, 0), |(a, b), &e| (e.min(a), e.max(b)));
                (low + min, high + max)
            });
            (lowest, highest) = (lowest.min(low), highest.max(high));
        }
        let mut table = Table::new(steps, lowest..highest + 1, tail);
        let mut weights = vec![0.0; table.stride];
        for (mass_bin, evidence) in evidence {
            table.add_strings(*mass_bin as usize, evidence, &mut weights);
        }

        weights.truncate(weights.iter().rposition(|&weight| weight > 0.0).map_or(0, |top| top + 1));
        let total: f64 = weights.iter().rev().sum();
        let mut above = 0.0;
        for weight in weights.iter_mut().rev() {
            (*weight, above) = ((above + 0.5 * *weight) / total, above + *weight);
        }
        Self { lowest, mid_p: weights }
    }

    /// In (0, 1]. A score above the null has the p-value of its top; an empty null gives 1.
    pub fn mid_p(&self, score: i32) -> f64 {
        let at = usize::try_from(score - self.lowest).ok();
        at.and_then(|at| self.mid_p.get(at).or(self.mid_p.last())).map_or(1.0, |&p| p)
    }
}

/// The most recent rows, in a ring. A row is zero outside its span.
struct Table<'a> {
    steps: &'a Steps,
    tail: f64,
    /// The column of score 0.
    zero: usize,
    stride: usize,
    cells: Vec<f32>,
    rows: Vec<Row>,
    /// `(first cell, probability)` of the rows that lead to the row in hand.
    sources: Vec<(usize, f32)>,
    sums: Vec<f32>,
}

#[derive(Clone, Copy)]
struct Row {
    start: usize,
    end: usize,
    /// The weight before any cut.
    total: f32,
}

impl Row {
    const EMPTY: Self = Self { start: usize::MAX, end: 0, total: 0.0 };
}

impl<'a> Table<'a> {
    fn new(steps: &'a Steps, scores: Range<i32>, tail: f64) -> Self {
        let longest = steps.inner.iter().chain(&steps.last).map(|step| step.0).max().unwrap_or(0);
        let rows = (longest + 1).next_power_of_two();
        // An odd number of cache lines spreads the rows over the cache.
        let stride = ((scores.len().div_ceil(BLOCK) + 1) | 1) * BLOCK;
        Self {
            steps,
            tail,
            zero: scores.start.unsigned_abs() as usize,
            stride,
            cells: vec![0.0; rows * stride],
            rows: vec![Row::EMPTY; rows],
            sources: Vec::new(),
            sums: vec![0.0; stride],
        }
    }

    /// Adds the weight of each score among the strings of one mass bin.
    fn add_strings(&mut self, mass_bin: usize, evidence: &[i32], weights: &mut [f64]) {
        let steps = self.steps;
        let end = mass_bin.saturating_sub(END_BINS);
        (0..self.rows.len()).for_each(|slot| self.clear(slot));
        let mut firsts = steps.first.iter().peekable();
        for (bin, &gain) in evidence[..end].iter().enumerate() {
            let first = firsts.next_if(|step| START_BIN + step.0 == bin).map(|step| step.1);
            let sum = self.gather(bin, &steps.inner, first);
            self.store(bin, sum, gain as isize);
        }
        let sum = self.gather(end, &steps.last, None);
        for (weight, &sum) in weights.iter_mut().zip(&self.sums).take(sum.end).skip(sum.start) {
            *weight += f64::from(sum);
        }
    }

    /// Sums into `sums` the rows one step before `bin`, and the string of one residue if any.
    #[inline]
    fn gather(&mut self, bin: usize, steps: &[(usize, f32)], first: Option<f32>) -> Row {
        let mut sum = first.map_or(Row::EMPTY, |probability| Row {
            start: self.zero,
            end: self.zero + 1,
            total: START * probability,
        });
        let (mask, stride) = (self.rows.len() - 1, self.stride);
        self.sources.clear();
        self.sources.extend(steps.iter().map(|&(step, probability)| {
            // Before the first lap ends, a bin below 0 falls on a row that is still empty.
            let slot = bin.wrapping_sub(step) & mask;
            let row = self.rows[slot];
            sum.start = sum.start.min(row.start);
            sum.end = sum.end.max(row.end);
            sum.total += row.total * probability;
            (slot * stride, probability)
        }));
        for column in (sum.start..sum.end).step_by(BLOCK) {
            let mut block = [0.0f32; BLOCK];
            for &(row, probability) in &self.sources {
                let cells = &self.cells[row + column..][..BLOCK];
                for (sum, cell) in block.iter_mut().zip(cells) {
                    *sum += probability * cell;
                }
            }
            self.sums[column..][..BLOCK].copy_from_slice(&block);
        }
        if let Some(probability) = first {
            self.sums[self.zero] += START * probability;
        }
        sum
    }

    /// Makes the row of `bin` from `sums`, cut at both ends and moved up by `gain`.
    #[inline]
    fn store(&mut self, bin: usize, mut sum: Row, gain: isize) {
        let slot = bin & (self.rows.len() - 1);
        self.clear(slot);
        let least_high = ((f64::from(sum.total) * self.tail) as f32).max(1e-28);
        while sum.start < sum.end && self.sums[sum.end - 1] < least_high {
            sum.end -= 1;
        }
        let mut allowance = sum.total * LOW_SHARE;
        while sum.start < sum.end && self.sums[sum.start] < allowance {
            allowance -= self.sums[sum.start];
            sum.start += 1;
        }
        if sum.start < sum.end {
            let kept = &self.sums[sum.start..sum.end];
            let start = sum.start.wrapping_add_signed(gain);
            self.cells[slot * self.stride + start..][..kept.len()].copy_from_slice(kept);
            self.rows[slot] = Row { start, end: start + kept.len(), total: sum.total };
        }
    }

    #[inline]
    fn clear(&mut self, slot: usize) {
        let row = std::mem::replace(&mut self.rows[slot], Row::EMPTY);
        if row.start < row.end {
            self.cells[slot * self.stride..][row.start..row.end].fill(0.0);
        }
    }
}
