//! The inner loops of the backward pass: the evidence of a cleavage, of a path and of a shared group.
//!
//! Ions that share a bin count once in a score and twice in this sum, which is no upper bound where
//! evidence is negative. So only the singly charged y (or z) ions, which never share a bin with each
//! other, keep their negative evidence. At high resolution there is none.
//!
//! With [shifted ions](IonLabels::shifted) a path has two states. Coming from the C-terminus it reads
//! the suffix ions until it steps over the shift, wherever that is best, and the prefix ions after.

use bytemuck::Zeroable;

use super::labels::{Offsets, label_at, scaled};
use super::lanes::{Instructions, Portable};
use super::nominal::Nominal;
use super::{Bounds, Kernel, Table};
use crate::sections::Malformed;
use crate::trellis::{Bundle, Exit, SINKS, Shared};

/// The loops for `PAIRS` pairs of ion series at `CHARGES` charges, at `LOW` resolution or not.
/// `STATES` is 2 with shifted ions, and else 1.
pub(super) struct Ions<
    'a,
    T: Table + 'a,
    I,
    const LOW: bool,
    const PAIRS: usize,
    const CHARGES: usize,
    const STATES: usize,
>(pub I, pub T::Rows<'a>);

impl<
    T: Table,
    I: Instructions,
    const LOW: bool,
    const PAIRS: usize,
    const CHARGES: usize,
    const STATES: usize,
> Ions<'_, T, I, LOW, PAIRS, CHARGES, STATES>
{
    /// The sum of the best state.
    #[inline(always)]
    fn best(&self, sums: [T::Vector<I>; STATES]) -> T::Vector<I> {
        if STATES == 1 { sums[0] } else { T::max(self.0, sums[0], sums[STATES - 1]) }
    }

    /// The sums that a segment starts with, or `known` where that is better.
    #[inline(always)]
    fn follow(
        &self,
        segments: &[T::Sums],
        exit: Exit,
        known: Option<[T::Vector<I>; STATES]>,
    ) -> Result<[T::Vector<I>; STATES], Malformed> {
        let (cpu, stored) = (self.0, segments.as_chunks::<STATES>().0.get(exit.target()));
        let stored = stored.ok_or(Malformed("a link does not lead toward the end"))?;
        let mut sums = [T::load(cpu, &stored[0]); STATES];
        for state in 0..STATES {
            let sum = T::load(cpu, &stored[state]);
            sums[state] =
                if let Some(known) = known { T::max(cpu, known[state], sum) } else { sum };
        }
        Ok(sums)
    }

    /// Adds the evidence for every ion of a cleavage. With a `drift`, each ion may truly lie up to
    /// that far below its position, and takes the better bin if that is another.
    #[inline(always)]
    fn add(
        &self,
        mut sums: [T::Vector<I>; STATES],
        offsets: &Offsets,
        suffix: u64,
        drift: Option<u64>,
    ) -> [T::Vector<I>; STATES] {
        let cpu = self.0;
        let zero = T::load(cpu, &Zeroable::zeroed());
        sums[STATES - 1] = self.best(sums);
        for (pair, by_charge) in offsets[..PAIRS].iter().enumerate() {
            for (extra, [of_prefix, of_suffix]) in by_charge[..CHARGES].iter().enumerate() {
                let step = scaled(suffix, extra);
                let positions = [of_suffix.wrapping_add(step), of_prefix.wrapping_sub(step)];
                for (side, position) in positions.into_iter().enumerate() {
                    let label = label_at::<LOW>(position);
                    let mut gain = T::gains::<I, LOW>(self.1, cpu, label);
                    if let Some(drift) = drift {
                        let below = label_at::<LOW>(position.wrapping_sub(scaled(drift, extra)));
                        if below != label {
                            gain = T::max(
                                cpu,
                                gain,
                                T::load(cpu, &rare_gains::<T, LOW>(self.1, below)),
                            );
                        }
                    }
                    let keeps_negative = !LOW || STATES > 1 || pair + extra + side == 0;
                    sums[side % STATES] = T::add(
                        cpu,
                        sums[side % STATES],
                        if keeps_negative { gain } else { T::max(cpu, gain, zero) },
                    );
                }
            }
        }
        sums
    }

    /// Whether a cleavage's evidence follows from its nominal masses.
    pub const HAS_NOMINAL: bool = LOW && STATES == 1;

    /// Makes the rows for the peptides of a nominal mass, if `groups` of them will repay that.
    #[inline(always)]
    pub fn fill(
        &self,
        nominal: &mut Nominal<T>,
        kernel: &Kernel<T>,
        mass_units: i64,
        groups: usize,
    ) {
        let (whole, rows) = nominal.renew(kernel.labels.total(mass_units), groups);
        let offsets = kernel.labels.offsets_at(whole);
        for (suffix, row) in rows {
            let zero = [T::load(self.0, &Zeroable::zeroed()); STATES];
            *row = T::store(self.0, self.add(zero, &offsets, suffix, None)[0]);
        }
    }

    /// The sums over `N` paths of a bundle, whose steps add up to `total`.
    #[inline(always)]
    pub fn paths<const N: usize>(
        &self,
        kernel: &Kernel<T>,
        nominal: &Nominal<T>,
        bundle: &Bundle,
        total: u64,
        paths: [&[u8]; N],
    ) -> [T::Vector<I>; N] {
        let (steps, length) = (&kernel.labels.exact, paths[0].len());
        if Self::HAS_NOMINAL
            && let Some(steps) = &kernel.labels.nominal
            && let Some(sums) = nominal.paths(self.0, steps, bundle.termini[1], total, paths)
        {
            return sums;
        }
        let offsets = &kernel.labels.offsets_at(total);
        let mut suffixes = [steps[usize::from(bundle.termini[1])]; N];
        let paths = paths.map(|path| &path[..length]);
        if const { !LOW && STATES == 1 } {
            return self.tallied(steps, offsets, suffixes, paths);
        }
        let zero = T::load(self.0, &Zeroable::zeroed());
        let mut sums = [[zero; STATES]; N];
        for at in (1..length).rev() {
            for path in 0..N {
                suffixes[path] = suffixes[path].wrapping_add(steps[usize::from(paths[path][at])]);
                sums[path] = self.add(sums[path], offsets, suffixes[path], None);
            }
        }
        let mut best = [zero; N];
        for path in 0..N {
            best[path] = self.best(sums[path]);
        }
        best
    }

    /// The same at high resolution without shifted ions. No gain is then clamped, and no state is chosen,
    /// so the table may add up many labels in its own way.
    #[inline(always)]
    fn tallied<const N: usize>(
        &self,
        steps: &[u64; 256],
        offsets: &Offsets,
        mut suffixes: [u64; N],
        paths: [&[u8]; N],
    ) -> [T::Vector<I>; N] {
        let (cpu, mut end) = (self.0, paths[0].len());
        let mut sums = [T::load(cpu, &Zeroable::zeroed()); N];
        while end > 1 {
            let start = end.saturating_sub(T::TALLIED / (2 * PAIRS)).max(1);
            let mut tallies = [T::load(cpu, &Zeroable::zeroed()); N];
            let some = paths.map(|path| &path[start..end]);
            for at in (0..end - start).rev() {
                for path in 0..N {
                    suffixes[path] =
                        suffixes[path].wrapping_add(steps[usize::from(some[path][at])]);
                    let step = scaled(suffixes[path], 0);
                    for [[of_prefix, of_suffix], _] in &offsets[..PAIRS] {
                        for position in [of_suffix.wrapping_add(step), of_prefix.wrapping_sub(step)]
                        {
                            let label = label_at::<false>(position);
                            tallies[path] = T::tally(self.1, cpu, tallies[path], label);
                        }
                    }
                }
            }
            for path in 0..N {
                sums[path] = T::add(cpu, sums[path], T::settle(cpu, tallies[path]));
            }
            end = start;
        }
        sums
    }

    /// The best sum over the paths of a shared group. It leaves each segment's in `bounds`.
    #[inline(always)]
    pub fn shared(
        &self,
        kernel: &Kernel<T>,
        mut shared: Shared,
        mass_units: i64,
        bounds: &mut Bounds<T>,
    ) -> Result<T::Vector<I>, Malformed> {
        let (cpu, labels) = (self.0, kernel.labels);
        let Bounds { segments, suffixes, .. } = bounds;
        segments.truncate(SINKS * STATES);
        suffixes.truncate(SINKS);
        // The paths through a state differ in its exact mass by a rounding error either way.
        let mut offsets = labels.offsets_at(labels.total(mass_units));
        for (extra, pair) in offsets.iter_mut().flat_map(|it| it.iter_mut().enumerate()) {
            *pair = pair.map(|offset| offset.wrapping_add(scaled(labels.drift, extra)));
        }
        let drift = Some(2 * labels.drift);
        while let Some(segment) = shared.next()? {
            let (first, last) = (segment.exits[0], segment.exits[segment.exits.len() - 1]);
            // Nearly every state has one exit or two, which this way take no branch.
            let mut sum = self.follow(segments, first, None)?;
            sum = self.follow(segments, last, Some(sum))?;
            if segment.exits.len() > 2 {
                for &exit in segment.exits {
                    sum = self.follow(segments, exit, Some(sum))?;
                }
            }
            let mut suffix = suffixes[first.target()]
                .wrapping_add(labels.additive[usize::from(first.residue())]);
            sum = self.add(sum, &offsets, suffix, drift);
            for &residue in segment.residues {
                suffix = suffix.wrapping_add(labels.additive[usize::from(residue)]);
                sum = self.add(sum, &offsets, suffix, drift);
            }
            for state in sum {
                segments.push(T::store(cpu, state));
            }
            suffixes.push(suffix);
        }
        let mut best = T::load(cpu, &T::pack(|_| i16::MIN));
        for (_, exit) in shared.starts() {
            best = T::max(cpu, best, self.best(self.follow(segments, exit, None)?));
        }
        Ok(best)
    }
}

/// The gains of a label, off the kernel's straight path.
#[cold]
fn rare_gains<T: Table, const LOW: bool>(rows: T::Rows<'_>, label: u32) -> T::Sums {
    T::store(Portable, T::gains::<_, LOW>(rows, Portable, label))
}
