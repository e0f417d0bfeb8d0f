//! The forward pass: one lane's paths, best bound first.
//!
//! A hypothesis is ranked by its score so far plus the backward bound on what is left. It is
//! dropped only when that cannot reach what the caller needs, so the beam loses nothing unless
//! its width is capped.

use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use super::bounds::{Entry, Hypothesis};
use super::refine::Refiner;
use super::{Bounds, Evidence, Kernel, Table, Windows};
use crate::chemistry::Peptidoform;
use crate::chemistry::mass::MAX_PEPTIDE_LENGTH;
use crate::sections::Malformed;
use crate::trellis::{Bundle, Exit, Group, SINKS, Segment, Shared};

/// How many hypotheses of one trellis may be extended at each depth, counted in branches.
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

/// A path from the root of a shared group, as its last link.
#[derive(Clone, Copy, Debug)]
struct Prefix {
    exit: Exit,
    /// [`SINKS`] plus the prefix that it extends, or else the code of its N-terminus.
    before: u32,
    depth: u16,
}

/// Reusable memory for forward passes.
#[derive(Debug, Default)]
pub struct Beam<T: Table = Evidence> {
    refiner: Refiner,
    /// The pass over the shared group in hand, and the prefixes through it.
    window: Windows,
    group: Bounds<T>,
    prefixes: Vec<Prefix>,
    /// Of equal bounds the latest prefix goes first, which reaches a whole path soonest.
    queue: BinaryHeap<(i32, u32)>,
    codes: Vec<u8>,
    extended: Vec<u32>,
}

/// One lane's way through one trellis.
struct Walk<'a, T, V> {
    kernel: Kernel<'a, T>,
    lane: usize,
    width: Width,
    need: i32,
    /// Known once the best bound is.
    cutoff: Option<i32>,
    visit: V,
}

impl<T, V> Walk<'_, T, V> {
    /// The least bound that a hypothesis must have.
    #[inline]
    fn least(&self) -> i32 {
        self.need.max(self.cutoff.unwrap_or(i32::MIN))
    }
}

impl<T: Table> Beam<T> {
    /// Calls `visit` with every path that was handed out to this lane and that may reach `need`.
    /// `visit` returns the new `need`. Neither is above the ceiling. `kernels` are those of the pool,
    /// and an error comes after the position of its own.
    pub fn search(
        &mut self,
        kernels: &[Kernel<T>],
        bounds: &mut Bounds<T>,
        lane: usize,
        width: Width,
        need: i16,
        visit: impl FnMut(Peptidoform) -> i16,
    ) -> Result<(), (usize, Malformed)> {
        let Some(&kernel) = kernels.first() else { return Ok(()) };
        let walk = &mut Walk { kernel, lane, width, need: need.into(), cutoff: None, visit };
        let waiting = &mut bounds.reached[lane];
        self.extended.clear();
        // The best few raise the need, which drops most of the others before they are put in order.
        let mut few = 16;
        while !waiting.is_empty() {
            let rest = waiting.len().saturating_sub(few);
            waiting.select_nth_unstable(rest);
            // The pool has outgrown the cache, and a loop that only reads waits for all at once.
            let first_byte = |next: &Hypothesis| {
                let Entry { start, trellis, .. } = bounds.entries[next.number()];
                kernels[usize::from(trellis)].trellis.bytes_from(start, 1).map_or(0, |it| it[0])
            };
            std::hint::black_box(waiting[rest..].iter().map(first_byte).fold(0, u8::max));
            waiting[rest..].sort_unstable();
            for next in waiting.drain(rest..).rev() {
                walk.cutoff.get_or_insert(width.cutoff(next.bound()));
                if next.bound() < walk.least() || !self.admit(width, 0) {
                    return Ok(());
                }
                let entry = bounds.entries[next.number()];
                walk.kernel = kernels[usize::from(entry.trellis)];
                self.search_entry(walk, entry).map_err(|cause| (entry.trellis.into(), cause))?;
            }
            waiting.retain(|next| next.bound() >= walk.least());
            few *= 4;
        }
        Ok(())
    }

    #[inline]
    fn search_entry(
        &mut self,
        walk: &mut Walk<T, impl FnMut(Peptidoform) -> i16>,
        entry: Entry,
    ) -> Result<(), Malformed> {
        let (trellis, group) = (walk.kernel.trellis, entry.start as usize);
        if entry.length > 0 {
            let residues = trellis.bytes_from(entry.start, entry.length)?;
            Bundle::spell(entry.termini, residues, &mut self.codes);
            return self.visit(walk);
        }
        match trellis.group(group)? {
            Group::Shared(shared) if !walk.kernel.labels.shifted => {
                self.search_shared(walk, group, shared)
            }
            // The bounds of its segments do not rank prefixes that have two states.
            _ => trellis.each_path(group, &mut self.codes, |path| {
                walk.need = (walk.visit)(path).into();
                ControlFlow::Continue(())
            }),
        }
    }

    /// Hands over the path in `codes`, unless a closer look rules it out.
    #[inline]
    fn visit(
        &mut self,
        walk: &mut Walk<T, impl FnMut(Peptidoform) -> i16>,
    ) -> Result<(), Malformed> {
        let needs_nothing = walk.need == i32::from(i16::MIN);
        if needs_nothing || self.refiner.bound(&walk.kernel, walk.lane, &self.codes) >= walk.need {
            walk.need = (walk.visit)(walk.kernel.trellis.peptidoform(&self.codes)?).into();
        }
        Ok(())
    }

    /// Few groups come this far, so their segments' bounds are computed again and not kept.
    fn search_shared(
        &mut self,
        walk: &mut Walk<T, impl FnMut(Peptidoform) -> i16>,
        group: usize,
        mut shared: Shared,
    ) -> Result<(), Malformed> {
        let only = group..group + 1;
        self.window.clear();
        self.window.open(walk.lane, only.clone());
        self.group.clear();
        self.group.add(walk.kernel, &self.window, &T::pack(|_| i16::MIN))?;
        let segments = shared.read()?;
        self.prefixes.clear();
        self.queue.clear();
        let starts = shared.starts().map(|(terminus, exit)| Prefix {
            exit,
            before: terminus.into(),
            depth: 0,
        });
        self.extend(walk, T::lane(&self.group.sums[0], walk.lane).into(), starts);
        // A sound group, unfolded to a tree, stays under this. So a damaged one cannot hang.
        let most = walk.kernel.trellis.paths(only) * MAX_PEPTIDE_LENGTH as u64;
        while let Some((bound, at)) = self.queue.pop().filter(|next| next.0 >= walk.least()) {
            let Prefix { exit, depth, .. } = self.prefixes[at as usize];
            if self.prefixes.len() as u64 > most || usize::from(depth) > MAX_PEPTIDE_LENGTH {
                return Err(Malformed("the paths of a group are miscounted"));
            }
            let Some(segment) = exit.target().checked_sub(SINKS) else {
                self.spell_prefix(&segments, at);
                self.visit(walk)?;
                continue;
            };
            let exits = segments[segment].exits;
            // Only a branch counts as a step in depth.
            let depth = depth + u16::from(exits.len() > 1);
            if exits.len() == 1 || self.admit(walk.width, depth) {
                self.extend(
                    walk,
                    bound,
                    exits.iter().map(|&exit| Prefix { exit, before: at + SINKS as u32, depth }),
                );
            }
        }
        Ok(())
    }

    /// Queues the ways on from a prefix. The best of them keeps its `bound`, and each other loses
    /// what it falls short of that one, unless the bound had saturated and so is no true sum.
    fn extend<V>(
        &mut self,
        walk: &Walk<T, V>,
        bound: i32,
        ways: impl Iterator<Item = Prefix> + Clone,
    ) {
        let rest =
            |way: &Prefix| i32::from(T::lane(&self.group.segments[way.exit.target()], walk.lane));
        let best = ways.clone().map(|way| rest(&way)).max().unwrap_or(0);
        for way in ways {
            let bound =
                if bound == i32::from(T::CEILING) { bound } else { bound - (best - rest(&way)) };
            if bound >= walk.least() {
                self.queue.push((bound, self.prefixes.len() as u32));
                self.prefixes.push(way);
            }
        }
    }

    /// Spells a prefix that has reached a sink.
    fn spell_prefix(&mut self, segments: &[Segment], last: u32) {
        self.codes.clear();
        let mut at = last as usize + SINKS;
        while let Some(Prefix { exit, before, .. }) =
            at.checked_sub(SINKS).map(|at| self.prefixes[at])
        {
            match exit.target().checked_sub(SINKS) {
                Some(segment) => self.codes.extend_from_slice(segments[segment].residues),
                None => self.codes.push(exit.target() as u8),
            }
            self.codes.push(exit.residue());
            at = before as usize;
        }
        self.codes.push(at as u8);
        self.codes.reverse();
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
