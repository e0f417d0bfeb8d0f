//! The sum over all alignments of one theoretical spectrum, by the forward-backward algorithm.

use trellis_core::chemistry::{Fragmentation, Ion};

use crate::model::{DripModel, offset_slot};
use crate::scores::drip::{Frame, anchor};

/// A frame within the gate of an ion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pair {
    /// The frame's m/z less the ion's anchor.
    pub distance_th: f64,
    pub frame: u16,
    /// The ion's position in the theoretical spectrum.
    ion: u16,
    /// Where the offset of the ion's mean is kept.
    pub slot: u16,
    pub class: u8,
}

impl Pair {
    /// The frame's m/z less the ion's mean.
    pub fn error_th(&self, model: &DripModel) -> f64 {
        self.distance_th - model.ions[usize::from(self.class)].offset_th(self.slot.into())
    }
}

/// Every match that the gate allows, by ion and then by frame. Training does not change them.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Pairs {
    pairs: Box<[Pair]>,
    /// Which of the deletion terms applies.
    pub deletion: usize,
}

/// How an alignment is expected to use a pair.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Usage {
    /// The probability that it is the first match of its ion.
    pub advances: f64,
    /// The probability that it is a further match of its ion.
    pub stays: f64,
    /// The expected number of ions skipped to reach it.
    pub skips: f64,
}

/// The forward pass over some pairs.
pub(super) struct Forward<'a> {
    pub pairs: &'a Pairs,
    pub model: &'a DripModel,
    /// For each pair, its emission, and the log sum over the alignments that end in it.
    sums: Vec<(f64, f64)>,
    /// The log sum over all alignments, against inserting every frame.
    pub log_sum: f64,
}

impl Pairs {
    pub fn new(
        model: &DripModel,
        frames: &[Frame],
        ions: &[Ion],
        fragmentation: Fragmentation,
    ) -> Self {
        let mut pairs = Vec::new();
        for (ion, position) in ions.iter().zip(0..) {
            let anchor = anchor(ion, fragmentation.resolution);
            let first = frames.partition_point(|frame| anchor - frame.mz > model.gate_th);
            let near = frames[first..].iter().take_while(|f| f.mz - anchor <= model.gate_th);
            pairs.extend(near.zip(first as u16..).map(|(near, frame)| Pair {
                distance_th: near.mz - anchor,
                frame,
                ion: position,
                slot: offset_slot(ion.bin) as u16,
                class: model.class_of(ion) as u8,
            }));
        }
        Self { pairs: pairs.into(), deletion: usize::from(fragmentation.max_charge > 1) }
    }

    pub fn forward<'a>(&'a self, model: &'a DripModel, frames: &[Frame]) -> Forward<'a> {
        let sums = Vec::with_capacity(self.pairs.len());
        let mut forward = Forward { pairs: self, model, sums, log_sum: 0.0 };
        for (at, pair) in self.pairs.iter().enumerate() {
            let frame = &frames[usize::from(pair.frame)];
            let emission = model.emission(frame, pair.class.into(), pair.error_th(model));
            let sum = emission + log_sum(forward.arrivals(at).map(|arrival| arrival.log_sum));
            forward.sums.push((emission, sum));
        }
        forward.log_sum = log_sum(forward.sums.iter().map(|sum| sum.1).chain([0.0]));
        forward
    }
}

/// A way to reach a pair.
struct Arrival {
    /// The pair matched before it, if any.
    from: Option<usize>,
    /// How many ions lie between the two; none if they share an ion.
    skipped: Option<u16>,
    /// The log sum over the alignments that come this way, before the pair's emission.
    log_sum: f64,
}

impl Forward<'_> {
    fn arrivals(&self, at: usize) -> impl Iterator<Item = Arrival> + Clone {
        let (pairs, model) = (&self.pairs.pairs, self.model);
        let pair = pairs[at];
        let (advance, deletion) =
            (model.ions[usize::from(pair.class)].advance, model.deletion[self.pairs.deletion]);
        let earlier = (0..at).filter(move |&from| pairs[from].frame < pair.frame);
        earlier.map(Some).chain([None]).map(move |from| {
            let (next_ion, before) =
                from.map_or((0, 0.0), |at| (pairs[at].ion + 1, self.sums[at].1));
            let skipped = pair.ion.checked_sub(next_ion);
            let step = skipped.map_or(model.stay, |count| advance + deletion * f64::from(count));
            Arrival { from, skipped, log_sum: before + step }
        })
    }

    /// The backward pass: visits each pair with its expected use.
    pub fn backward(&self, mut visit: impl FnMut(&Pair, Usage)) {
        // Each starts as the probability that the alignment ends there.
        let mut used: Vec<f64> = self.sums.iter().map(|s| libm::exp(s.1 - self.log_sum)).collect();
        for (at, &(emission, sum)) in self.sums.iter().enumerate().rev() {
            let mut usage = Usage::default();
            for arrival in self.arrivals(at) {
                let share = used[at] * libm::exp(arrival.log_sum + emission - sum);
                match arrival.skipped {
                    Some(count) => {
                        usage.advances += share;
                        usage.skips += share * f64::from(count);
                    }
                    None => usage.stays += share,
                }
                if let Some(from) = arrival.from {
                    used[from] += share;
                }
            }
            visit(&self.pairs.pairs[at], usage);
        }
    }
}

/// The logarithm of the sum of the exponentials.
pub(super) fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    /// A term this far below the largest is lost to rounding.
    const NEGLIGIBLE: f64 = -40.0;
    let top = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    top + libm::log(logs.map(|log| log - top).filter(|&log| log > NEGLIGIBLE).map(libm::exp).sum())
}
