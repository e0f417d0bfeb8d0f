//! What backward passes leave for the beam: the bounds of their paths, in all lanes.
//!
//! The passes over several trellises are pooled, so that the beam takes a lane's paths in the order
//! of their bounds across all of them. It then reaches its final need after the fewest exact scores.

use bytemuck::Zeroable;

use super::backward::Pass;
use super::lanes::Instructions;
use super::nominal::Nominal;
use super::simd::Job;
use super::{Evidence, Kernel, Simd, Table, Windows};
use crate::sections::Malformed;
use crate::trellis::SINKS;

/// An unfolded path, or a whole shared group.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    /// Where the residues of a path start in its trellis, or the number of a group.
    pub start: u32,
    pub termini: [u8; 2],
    /// The residues of a path, or 0 for a group.
    pub length: u8,
    /// The position of its trellis among those of the pool.
    pub trellis: u8,
}

/// A bound and the number of what it bounds, packed so that integers rank them: the higher bound,
/// then the lower number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hypothesis(i64);

impl Hypothesis {
    #[inline]
    fn new(bound: i32, number: usize) -> Self {
        Self(i64::from(bound) << 32 | i64::from(!(number as u32)))
    }

    #[inline]
    pub fn bound(self) -> i32 {
        (self.0 >> 32) as i32
    }

    #[inline]
    pub fn number(self) -> usize {
        !(self.0 as u32) as usize
    }
}

/// A pool of the results of backward passes. Reusing one saves its memory.
#[derive(Debug)]
pub struct Bounds<T: Table = Evidence> {
    /// Those that reached the need of some lane, in the order of their trellises and groups.
    pub(super) entries: Vec<Entry>,
    pub(super) sums: Vec<T::Sums>,
    /// Where each stretch of entries ends, and a bit for every lane whose window holds it.
    pub(super) stretches: Vec<(usize, u128)>,
    pub(super) trellises: u8,
    /// For each lane, the entries that were last handed out to it.
    pub(super) reached: Vec<Vec<Hypothesis>>,
    /// For the sinks and then the segments of the latest shared group: the bound from its first
    /// state on, and the suffix mass of that state. Shifted ions take two bounds for each.
    pub(super) segments: Vec<T::Sums>,
    pub(super) suffixes: Vec<u64>,
    pub(super) nominal: Nominal<T>,
    is_shifted: bool,
}

impl<T: Table> Default for Bounds<T> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            sums: Vec::new(),
            stretches: Vec::new(),
            trellises: 0,
            reached: vec![Vec::new(); T::LANES],
            segments: Vec::new(),
            suffixes: Vec::new(),
            nominal: Nominal::default(),
            is_shifted: false,
        }
    }
}

impl<T: Table> Bounds<T> {
    /// Empties the pool.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.sums.clear();
        self.stretches.clear();
        self.trellises = 0;
    }

    /// Makes room for bounds that take so many bytes in all.
    pub fn reserve(&mut self, bytes: usize) {
        let more = (bytes / size_of::<T::Sums>()).saturating_sub(self.sums.len());
        self.sums.reserve_exact(more);
        self.entries.reserve_exact(more);
    }

    /// The memory that the bounds of the pool take.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.sums[..])
    }

    /// Runs the pass over one more trellis, of at most 255, and keeps what reaches the need of a lane
    /// whose window holds it.
    pub fn add(
        &mut self,
        kernel: Kernel<T>,
        windows: &Windows,
        needs: &T::Sums,
    ) -> Result<(), Malformed> {
        if self.segments.is_empty() || self.is_shifted != kernel.labels.shifted {
            self.is_shifted = kernel.labels.shifted;
            self.segments = vec![Zeroable::zeroed(); SINKS * (1 + usize::from(self.is_shifted))];
        }
        self.suffixes.clear();
        self.suffixes.extend(kernel.labels.additive);
        T::run(Pass { kernel, windows, needs, bounds: self })?;
        self.trellises += 1;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn keep<I: Instructions>(
        &mut self,
        cpu: I,
        entry: Entry,
        bound: T::Vector<I>,
        needs: T::Vector<I>,
        lanes: u128,
    ) {
        if T::at_least(cpu, bound, needs) & lanes != 0 {
            self.sums.push(T::store(cpu, bound));
            self.entries.push(entry);
        }
    }

    /// For each lane, a bound that `count` of its entries reach, and seldom more than five times as
    /// many. A lane with too few has the least bound there is.
    pub fn reached_by(&self, simd: Simd, count: usize) -> T::Sums {
        simd.run(ReachedBy { bounds: self, count })
    }

    /// Gives each lane the entries of its window whose bounds reach `from`, but not `below`.
    pub fn hand_out(&mut self, simd: Simd, from: &T::Sums, below: Option<&T::Sums>) {
        self.reached.iter_mut().for_each(Vec::clear);
        simd.run(HandOut { bounds: self, from, below });
    }
}

/// Deals the entries onto `count` piles, and takes the least of the piles' best bounds.
struct ReachedBy<'a, T: Table> {
    bounds: &'a Bounds<T>,
    count: usize,
}

impl<T: Table> Job for ReachedBy<'_, T> {
    type Output = T::Sums;

    #[inline(always)]
    fn run<I: Instructions>(self, cpu: I) -> T::Sums {
        let Bounds { sums, stretches, .. } = self.bounds;
        let mut piles = vec![T::pack(|_| i16::MIN); self.count.clamp(1, sums.len() + 1)];
        let (mut start, mut next) = (0, 0);
        // The greatest sum in the lanes of the stretch, and the least in the others.
        let (mut open, mut opened) = (piles[0], 0);
        for &(end, lanes) in stretches {
            while opened != lanes {
                let lane = (opened ^ lanes).trailing_zeros() as usize;
                opened ^= 1 << lane;
                T::set(&mut open, lane, if lanes >> lane & 1 == 1 { i16::MAX } else { i16::MIN });
            }
            for sums in &sums[start..end] {
                let own = T::load(cpu, &T::least(sums, &open));
                piles[next] = T::store(cpu, T::max(cpu, T::load(cpu, &piles[next]), own));
                next = if next + 1 == piles.len() { 0 } else { next + 1 };
            }
            start = end;
        }
        piles.iter().fold(piles[0], |least, best| T::least(&least, best))
    }
}

/// Entries are handed out this many at a time.
const AT_ONCE: usize = 128;

struct HandOut<'a, T: Table> {
    bounds: &'a mut Bounds<T>,
    from: &'a T::Sums,
    below: Option<&'a T::Sums>,
}

impl<T: Table> Job for HandOut<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<I: Instructions>(self, cpu: I) {
        let Bounds { sums, stretches, reached, .. } = self.bounds;
        let (from, below) =
            (T::load(cpu, self.from), T::load(cpu, self.below.unwrap_or(self.from)));
        // No bound lies between the two in most lanes of a second round.
        let is_limited = self.below.is_some();
        let wanted = if is_limited { !T::at_least(cpu, from, below) } else { u128::MAX };
        let (mut start, mut taken) = (0, [(0, 0); AT_ONCE]);
        for &(end, lanes) in &*stretches {
            let (first, lanes) = (std::mem::replace(&mut start, end), lanes & wanted);
            if lanes == 0 {
                continue;
            }
            for first in (first..end).step_by(AT_ONCE) {
                // Few entries have a taker, and listing those takes no branch that could be mispredicted.
                let mut count = 0;
                for (number, sums) in (first..).zip(&sums[first..end.min(first + AT_ONCE)]) {
                    let bound = T::load(cpu, sums);
                    let mut takers = T::at_least(cpu, bound, from) & lanes;
                    if is_limited {
                        takers &= !T::at_least(cpu, bound, below);
                    }
                    taken[count % AT_ONCE] = (number, takers);
                    count += usize::from(takers != 0);
                }
                for &(number, mut takers) in &taken[..count] {
                    while takers != 0 {
                        let lane = takers.trailing_zeros() as usize;
                        let bound = T::lane(&sums[number], lane);
                        reached[lane].push(Hypothesis::new(bound.into(), number));
                        takers &= takers - 1;
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::viterbi::CoarseEvidence;

    fn agrees_with_plain_lists<T: Table>(least: i16) {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..50 {
            let mut random = || {
                let values = Vec::from_iter((0..T::LANES).map(|_| rng.random_range(least..200)));
                T::pack(|lane| values[lane])
            };
            let (from, below) = (random(), random());
            let sums = Vec::from_iter((0..300).map(|_| random()));
            let mut ends = Vec::from_iter((0..6).map(|_| rng.random_range(0..300)).chain([300]));
            ends.sort_unstable();
            let lanes = |end| (end, rng.random::<u128>() >> (128 - T::LANES));
            let stretches = ends.into_iter().map(lanes).collect();
            let mut bounds = Bounds::<T> { sums, stretches, ..Bounds::default() };
            let own = |lane: usize| {
                let stretch = |number| bounds.stretches.iter().find(|it| number < it.0).unwrap();
                let numbers = (0..300).filter(|&number| stretch(number).1 >> lane & 1 == 1);
                Vec::from_iter(numbers.map(|it| (T::lane(&bounds.sums[it], lane), it)))
            };
            let plain = Vec::from_iter((0..T::LANES).map(own));
            for simd in Simd::available() {
                let cut = bounds.reached_by(simd, 7);
                bounds.hand_out(simd, &from, Some(&below));
                for (lane, own) in plain.iter().enumerate() {
                    let best = |pile| own.iter().filter(|it| it.1 % 7 == pile).map(|it| it.0).max();
                    let floor = T::lane(&T::pack(|_| i16::MIN), lane);
                    let least_best = (0..7).map(|pile| best(pile).unwrap_or(floor)).min();
                    assert_eq!(Some(T::lane(&cut, lane)), least_best);

                    let between = T::lane(&from, lane)..T::lane(&below, lane);
                    let handed = own.iter().filter(|it| between.contains(&it.0));
                    let handed =
                        handed.map(|&(bound, number)| Hypothesis::new(bound.into(), number));
                    assert_eq!(bounds.reached[lane], Vec::from_iter(handed));
                }
            }
        }
    }

    #[test]
    fn cuts_and_rounds_in_lanes_are_those_of_plain_lists() {
        agrees_with_plain_lists::<Evidence>(-200);
        agrees_with_plain_lists::<CoarseEvidence>(0);
    }
}
