//! The backward pass: the best sum from each run to the sink, in every lane.

use std::ops::Range;

use super::lanes::Instructions;
use super::{Evidence, LANES, Lanes, Simd};
use crate::trellis::{Run, SINK, Trellis, bucket_shift};

/// The peptidoforms of one trellis that each lane's precursor window holds, as buckets.
#[derive(Clone, Copy, Debug)]
pub struct Windows {
    shift: u32,
    lightest: Lanes,
    heaviest: Lanes,
}

impl Windows {
    /// Empty windows, for a trellis of so many peptidoforms.
    pub fn closed(peptidoforms: usize) -> Self {
        Self {
            shift: bucket_shift(peptidoforms),
            lightest: Lanes([i16::MAX; LANES]),
            heaviest: Lanes::MIN,
        }
    }

    /// Opens a lane's window on a range of peptidoforms that is not empty.
    pub fn open(&mut self, lane: usize, peptidoforms: Range<usize>) {
        self.lightest.0[lane] = (peptidoforms.start >> self.shift) as i16;
        self.heaviest.0[lane] = ((peptidoforms.end - 1) >> self.shift) as i16;
    }

    #[inline]
    pub(super) fn meets(&self, lane: usize, run: Run) -> bool {
        self.lightest.0[lane] <= i16::from(run.heaviest)
            && i16::from(run.lightest) <= self.heaviest.0[lane]
    }
}

/// The result of a backward pass. Reusing one saves its memory.
#[derive(Debug, Default)]
pub struct Bounds {
    pub(super) nodes: Vec<Lanes>,
    pub(super) runs: Vec<Lanes>,
}

impl Bounds {
    /// Runs the pass over a checked trellis.
    pub fn compute(
        &mut self,
        simd: Simd,
        trellis: &Trellis,
        evidence: &Evidence,
        windows: &Windows,
    ) {
        self.nodes.clear();
        self.nodes.resize(trellis.nodes(), Lanes::MIN);
        self.nodes[usize::from(SINK)] = Lanes([evidence.origin(); LANES]);
        if self.runs.len() < trellis.runs.len() {
            self.runs.resize(trellis.runs.len(), Lanes::MIN);
        }
        simd.run(Pass { trellis, evidence, windows, nodes: &mut self.nodes, runs: &mut self.runs });
    }

    /// The bound of each run that some window meets. The other entries are leftovers.
    pub fn runs(&self) -> &[Lanes] {
        &self.runs
    }
}

pub(super) struct Pass<'a> {
    trellis: &'a Trellis<'a>,
    evidence: &'a Evidence,
    windows: &'a Windows,
    nodes: &'a mut [Lanes],
    runs: &'a mut [Lanes],
}

impl Pass<'_> {
    #[inline(always)]
    pub fn run(self, cpu: impl Instructions) {
        let Self { trellis, evidence, windows, nodes, runs: bounds } = self;
        let window = [cpu.load(&windows.lightest), cpu.load(&windows.heaviest)];
        for group in trellis.groups {
            let runs = usize::from(group.first_run)
                ..usize::from(group.first_run) + usize::from(group.runs);
            let mut labels = &trellis.labels[group.first_label as usize..];
            for (run, bound) in trellis.runs[runs.clone()].iter().zip(&mut bounds[runs]) {
                let own;
                (own, labels) = labels.split_at(group.length as usize);
                let Some(mask) = cpu.meeting(window, [run.lightest.into(), run.heaviest.into()])
                else {
                    continue;
                };
                let mut sum = cpu.load(&nodes[usize::from(run.to)]);
                for &label in own {
                    sum = cpu.saturating_add(sum, cpu.load(evidence.row(label)));
                }
                sum = cpu.keep(sum, mask);
                *bound = cpu.store(sum);
                let best = &mut nodes[usize::from(run.from)];
                *best = cpu.store(cpu.max(cpu.load(best), sum));
            }
        }
    }
}
