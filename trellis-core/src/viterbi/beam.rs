//! The forward pass: one lane's paths, best bound first.
//!
//! A hypothesis is ranked by its score so far plus the backward bound on what is left. It is
//! dropped only when that cannot reach what the caller needs, so the beam loses nothing unless
//! its width is capped.

use std::collections::BinaryHeap;

use super::{Bounds, Evidence, Windows};
use crate::sections::Malformed;
use crate::trellis::Trellis;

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

/// A path from the root to a node.
#[derive(Clone, Copy, Debug)]
struct Prefix {
    bound: i32,
    sum: i32,
    /// With a free tail, the best sum on the way.
    peak: i32,
    rank: u32,
    node: u16,
    depth: u16,
}

/// A prefix and one of its exits, packed under their bound so that integers rank them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Hypothesis(i64);

impl Hypothesis {
    /// The most prefixes that can be told apart. No sound trellis has as many.
    const PREFIXES: usize = 1 << 24;
    /// Sums stay at or above this, so that they fit the bits that are left.
    const LEAST: i32 = -(1 << 22);

    fn new(bound: i32, prefix: usize, exit: usize) -> Self {
        Self(i64::from(bound) << 40 | (prefix << 16 | exit) as i64)
    }

    fn bound(self) -> i32 {
        (self.0 >> 40) as i32
    }

    fn prefix(self) -> usize {
        (self.0 >> 16) as usize % Self::PREFIXES
    }

    fn exit(self) -> usize {
        usize::from(self.0 as u16)
    }
}

/// Reusable memory for forward passes.
#[derive(Debug, Default)]
pub struct Beam {
    prefixes: Vec<Prefix>,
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
        self.prefixes.clear();
        let peak = if evidence.free_tail() { 0 } else { i32::MIN };
        let mut at = Prefix { bound: best, sum: 0, peak, rank: 0, node: root, depth: 0 };
        // A sound trellis, unfolded to a tree, stays under this. So a damaged one cannot hang.
        let mut allowance = (trellis.paths.len() * 512).min(Hypothesis::PREFIXES - 1);
        loop {
            let least = need.max(cutoff);
            for (nth, exit) in trellis.exits(at.node)?.iter().enumerate() {
                let rest =
                    bounds.runs.get(usize::from(exit.run)).ok_or(Malformed("no such run"))?;
                let bound = (at.sum + i32::from(rest.0[lane]) - origin).max(at.peak).min(at.bound);
                if bound >= least {
                    self.queue.push(Hypothesis::new(bound, self.prefixes.len(), nth));
                }
            }
            self.prefixes.push(at);
            at = loop {
                let Some(next) = self.queue.pop().filter(|next| next.bound() >= need) else {
                    return Ok(());
                };
                allowance = allowance.checked_sub(1).ok_or(Malformed("too many paths"))?;
                let from = self.prefixes[next.prefix()];
                let exit = trellis.exits(from.node)?[next.exit()];
                let run = trellis.run(from.node, exit)?;
                // Outside the window, the bound of a run means nothing.
                if !windows.meets(lane, run) || !self.admit(width, from.depth) {
                    continue;
                }
                let rank = from.rank + u32::from(exit.skipped);
                if usize::from(run.to) < trellis.unbranched_nodes {
                    need = visit(rank as usize)?;
                } else {
                    let (sum, peak) = extend(from, trellis.run_labels(exit.run), evidence, lane);
                    break Prefix {
                        bound: next.bound(),
                        sum,
                        peak,
                        rank,
                        node: run.to,
                        depth: from.depth + 1,
                    };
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

/// The sum and the peak of a prefix after one more run.
#[inline]
fn extend(prefix: Prefix, labels: &[u16], evidence: &Evidence, lane: usize) -> (i32, i32) {
    let (mut sum, mut peak) = (i64::from(prefix.sum), i64::from(prefix.peak));
    for &label in labels.iter().rev() {
        sum += i64::from(evidence.row(label).0[lane]);
        peak = peak.max(sum);
    }
    let fit =
        |value: i64| value.clamp(Hypothesis::LEAST.into(), (-Hypothesis::LEAST).into()) as i32;
    (fit(sum), if evidence.free_tail() { fit(peak) } else { prefix.peak })
}
