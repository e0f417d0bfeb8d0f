//! The forward pass: one lane's paths, best bound first.
//!
//! A hypothesis is ranked by its score so far plus the backward bound on what is left. It is
//! dropped only when that cannot reach what the caller needs, so the beam loses nothing unless
//! its width is capped.

use std::collections::BinaryHeap;

use super::{Bounds, Evidence, Windows};
use crate::sections::Malformed;
use crate::trellis::{Exit, Trellis};

/// How many hypotheses of one trellis may be extended at each depth, counted in runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    /// Any number.
    Exact,
    /// A schedule that is wide early and narrow late.
    Base,
    /// A narrower schedule, which also drops what falls under a share of the best bound.
    Speed,
    /// The same cap at every depth.
    Fixed(u32),
}

impl Width {
    fn at(self, depth: usize) -> u32 {
        let schedule = match self {
            Self::Exact => return u32::MAX,
            Self::Fixed(width) => return width,
            Self::Base => [32, 32, 16, 8],
            Self::Speed => [6, 6, 4, 2],
        };
        schedule[depth.min(schedule.len() - 1)]
    }

    /// The least bound worth following in a trellis whose best bound is `best`.
    fn cutoff(self, best: i32) -> i32 {
        if self == Self::Speed { best - best.abs() / 2 } else { i32::MIN }
    }
}

/// A path from the root up to a run that it has yet to take. The fields are in ranking order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Hypothesis {
    bound: i32,
    rank: u32,
    sum: i32,
    /// With a free tail, the best sum over a prefix.
    peak: i32,
    node: u16,
    run: u16,
    depth: u16,
}

/// Reusable memory for forward passes.
#[derive(Debug, Default)]
pub struct Beam {
    queue: BinaryHeap<Hypothesis>,
    extended: Vec<u32>,
}

impl Beam {
    /// Calls `visit` with the rank of every path in the lane's window whose bound is at least
    /// `need`. `visit` returns the new `need`.
    #[expect(clippy::too_many_arguments, reason = "they are the inputs of the backward pass")]
    pub fn search(
        &mut self,
        trellis: &Trellis,
        evidence: &Evidence,
        windows: &Windows,
        bounds: &Bounds,
        lane: usize,
        width: Width,
        mut need: i32,
        mut visit: impl FnMut(usize) -> Result<i32, Malformed>,
    ) -> Result<(), Malformed> {
        let origin = i32::from(evidence.origin());
        let root = trellis.root();
        let best = i32::from(bounds.nodes[usize::from(root)].0[lane]) - origin;
        if best < need {
            return Ok(());
        }
        if usize::from(root) < trellis.unbranched_nodes {
            return visit(0).map(drop);
        }
        let cutoff = width.cutoff(best);
        self.queue.clear();
        self.extended.clear();
        let peak = if evidence.free_tail() { 0 } else { i32::MIN };
        let mut at =
            Hypothesis { bound: best, rank: 0, sum: 0, peak, node: root, run: 0, depth: 0 };
        // No honest trellis has more hypotheses than this, so a damaged one cannot hang a search.
        let mut allowance = trellis.paths.len() * 1024;
        loop {
            let least = need.max(cutoff);
            for exit in trellis.exits(at.node)? {
                let rest =
                    bounds.runs.get(usize::from(exit.run)).ok_or(Malformed("no such run"))?;
                let bound = (at.sum + i32::from(rest.0[lane]) - origin).max(at.peak).min(at.bound);
                if bound >= least && windows.meets(lane, trellis.run(at.node, *exit)?) {
                    let rank = at.rank + u32::from(exit.skipped);
                    self.queue.push(Hypothesis { bound, rank, run: exit.run, ..at });
                }
            }
            at = loop {
                let Some(next) = self.queue.pop().filter(|next| next.bound >= need) else {
                    return Ok(());
                };
                allowance = allowance.checked_sub(1).ok_or(Malformed("too many paths"))?;
                if !self.admit(width, next.depth) {
                    continue;
                }
                let to = trellis.run(next.node, Exit { run: next.run, skipped: 0 })?.to;
                if usize::from(to) < trellis.unbranched_nodes {
                    need = visit(next.rank as usize)?;
                } else {
                    break take_run(next, to, trellis, evidence, lane);
                }
            };
        }
    }

    /// Counts a hypothesis against the width. They arrive best first, so the best ones stay.
    #[inline]
    fn admit(&mut self, width: Width, depth: u16) -> bool {
        if width == Width::Exact {
            return true;
        }
        let depth = usize::from(depth);
        if self.extended.len() <= depth {
            self.extended.resize(depth + 1, 0);
        }
        self.extended[depth] += 1;
        self.extended[depth] <= width.at(depth)
    }
}

#[inline]
fn take_run(
    mut path: Hypothesis,
    to: u16,
    trellis: &Trellis,
    evidence: &Evidence,
    lane: usize,
) -> Hypothesis {
    for &label in trellis.run_labels(path.run).iter().rev() {
        path.sum = (path.sum + i32::from(evidence.row(label).0[lane])).clamp(-(1 << 30), 1 << 30);
        if evidence.free_tail() {
            path.peak = path.peak.max(path.sum);
        }
    }
    Hypothesis { node: to, depth: path.depth + 1, ..path }
}
