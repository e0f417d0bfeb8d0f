//! The backward pass: the best sum of evidence behind each way out of the root, in every lane.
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
use super::{Evidence, IonLabels, Simd, Table, Windows};
use crate::chemistry::{Resolution, Series};
use crate::sections::Malformed;
use crate::trellis::{Bundle, Exit, Group, SINKS, Shared, Trellis};

/// A trellis, and the spectra to run through it.
pub struct Kernel<'a, T = Evidence> {
    /// The instruction set.
    pub simd: Simd,
    /// The peptidoforms.
    pub trellis: Trellis<'a>,
    /// Their ions.
    pub labels: &'a IonLabels,
    /// What each ion gains in each lane.
    pub evidence: &'a T,
}

impl<T> Clone for Kernel<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Kernel<'_, T> {}

/// An unfolded path, or a whole shared group.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub group: u32,
    /// The position of a path among those of its group.
    pub path: Option<u32>,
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

    pub fn bound(self) -> i32 {
        (self.0 >> 32) as i32
    }

    pub fn number(self) -> usize {
        !(self.0 as u32) as usize
    }
}

/// The result of a backward pass. Reusing one saves its memory.
#[derive(Debug)]
pub struct Bounds<T: Table = Evidence> {
    /// The entries that reached the need of some lane, in the order of their groups.
    pub(super) entries: Vec<Entry>,
    /// For each lane, those that reached its own.
    pub(super) reached: Vec<Vec<Hypothesis>>,
    /// For the sinks and then the segments of the latest shared group: the bound from its first
    /// state on, and the suffix mass of that state. Shifted ions take two bounds for each.
    pub(super) segments: Vec<T::Sums>,
    suffixes: Vec<u64>,
    is_shifted: bool,
}

impl<T: Table> Default for Bounds<T> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            reached: vec![Vec::new(); T::LANES],
            segments: Vec::new(),
            suffixes: Vec::new(),
            is_shifted: false,
        }
    }
}

impl<T: Table> Bounds<T> {
    /// Runs the pass, and keeps for each lane the entries in its window that reach its need.
    pub fn compute(
        &mut self,
        kernel: Kernel<T>,
        windows: &Windows,
        needs: &T::Sums,
    ) -> Result<(), Malformed> {
        self.entries.clear();
        self.reached.iter_mut().for_each(Vec::clear);
        if self.segments.is_empty() || self.is_shifted != kernel.labels.shifted {
            self.is_shifted = kernel.labels.shifted;
            self.segments = vec![Zeroable::zeroed(); SINKS * (1 + usize::from(self.is_shifted))];
        }
        self.suffixes.clear();
        self.suffixes.extend(kernel.labels.additive);
        T::run(Pass { kernel, windows, needs, bounds: self })
    }
}

/// A backward pass that is ready to run.
pub struct Pass<'a, T: Table> {
    kernel: Kernel<'a, T>,
    windows: &'a Windows,
    needs: &'a T::Sums,
    bounds: &'a mut Bounds<T>,
}

impl<T: Table> Pass<'_, T> {
    pub(super) fn dispatch(self) -> Result<(), Malformed> {
        self.kernel.simd.run(self)
    }

    #[inline(always)]
    pub(super) fn run(self, cpu: impl Instructions) -> Result<(), Malformed> {
        let is_shifted = self.kernel.labels.shifted;
        // A constant condition of its own keeps the compiler from making loops that cannot run.
        if const { T::TAKES_LOW } {
            match (self.kernel.evidence.resolution(), is_shifted) {
                (Resolution::Low, false) => return self.run_at::<true, 1>(cpu),
                (Resolution::Low, true) => return self.run_at::<true, 2>(cpu),
                (Resolution::High, _) => {}
            }
        }
        if is_shifted { self.run_at::<false, 2>(cpu) } else { self.run_at::<false, 1>(cpu) }
    }

    #[inline(always)]
    fn run_at<const LOW: bool, const STATES: usize>(
        self,
        cpu: impl Instructions,
    ) -> Result<(), Malformed> {
        let (fragmentation, rows) = (self.kernel.labels.fragmentation, self.kernel.evidence.rows());
        match (fragmentation.series == Series::Bycz, fragmentation.max_charge > 1) {
            (false, false) => self.run_with(Ions::<T, _, LOW, 1, 1, STATES>(cpu, rows)),
            (false, true) => self.run_with(Ions::<T, _, LOW, 1, 2, STATES>(cpu, rows)),
            (true, false) => self.run_with(Ions::<T, _, LOW, 2, 1, STATES>(cpu, rows)),
            (true, true) => self.run_with(Ions::<T, _, LOW, 2, 2, STATES>(cpu, rows)),
        }
    }

    #[inline(always)]
    fn run_with<
        I: Instructions,
        const LOW: bool,
        const PAIRS: usize,
        const CHARGES: usize,
        const STATES: usize,
    >(
        self,
        ions: Ions<T, I, LOW, PAIRS, CHARGES, STATES>,
    ) -> Result<(), Malformed> {
        let Self { kernel, windows, needs, bounds } = self;
        let (cpu, needs) = (ions.0, T::load(ions.0, needs));
        for (groups, lanes) in windows.stretches() {
            for group in groups {
                let mass_units = kernel.trellis.mass_units(group);
                let entry = |path| Entry { group: group as u32, path };
                match kernel.trellis.group(group)? {
                    Group::Shared(shared) => {
                        let best = ions.shared(&kernel, shared, mass_units, bounds)?;
                        bounds.keep(cpu, entry(None), best, needs, lanes);
                    }
                    Group::Unfolded(mut bundles) => {
                        let mut path = 0;
                        while let Some(bundle) = bundles.next()? {
                            let offsets =
                                kernel.labels.offsets(mass_units + i64::from(bundle.drift));
                            let (mut rest, length) = (bundle.residues, usize::from(bundle.length));
                            // A target comes with its decoy, and two paths at once hide each other's
                            // waits for the cache.
                            while let Some(both) = rest.split_off(..2 * length) {
                                let paths = [&both[..length], &both[length..]];
                                let [first, second] = ions.paths(&kernel, &bundle, &offsets, paths);
                                bounds.keep(cpu, entry(Some(path)), first, needs, lanes);
                                bounds.keep(cpu, entry(Some(path + 1)), second, needs, lanes);
                                path += 2;
                            }
                            if !rest.is_empty() {
                                let [sum] = ions.paths(&kernel, &bundle, &offsets, [rest]);
                                bounds.keep(cpu, entry(Some(path)), sum, needs, lanes);
                                path += 1;
                            }
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

impl<T: Table> Bounds<T> {
    #[inline(always)]
    fn keep<I: Instructions>(
        &mut self,
        cpu: I,
        entry: Entry,
        bound: T::Vector<I>,
        needs: T::Vector<I>,
        lanes: u128,
    ) {
        let mut reached = T::at_least(cpu, bound, needs) & lanes;
        if reached != 0 {
            let bounds = T::store(cpu, bound);
            while reached != 0 {
                let lane = reached.trailing_zeros() as usize;
                let bound = T::lane(&bounds, lane).into();
                self.reached[lane].push(Hypothesis::new(bound, self.entries.len()));
                reached &= reached - 1;
            }
            self.entries.push(entry);
        }
    }
}

/// The inner loops, for `PAIRS` pairs of ion series at `CHARGES` charges, at `LOW` resolution or not.
/// `STATES` is 2 with shifted ions, and else 1.
struct Ions<
    'a,
    T: Table + 'a,
    I,
    const LOW: bool,
    const PAIRS: usize,
    const CHARGES: usize,
    const STATES: usize,
>(I, T::Rows<'a>);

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

    /// The sums over `N` paths of a bundle.
    #[inline(always)]
    fn paths<const N: usize>(
        &self,
        kernel: &Kernel<T>,
        bundle: &Bundle,
        offsets: &Offsets,
        paths: [&[u8]; N],
    ) -> [T::Vector<I>; N] {
        let (steps, length) = (&kernel.labels.exact, paths[0].len());
        let zero = T::load(self.0, &Zeroable::zeroed());
        let mut sums = [[zero; STATES]; N];
        let mut suffixes = [steps[usize::from(bundle.termini[1])]; N];
        let paths = paths.map(|path| &path[..length]);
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

    /// The best sum over the paths of a shared group. It leaves each segment's in `bounds`.
    #[inline(always)]
    fn shared(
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
        let mut offsets = labels.offsets(mass_units);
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
