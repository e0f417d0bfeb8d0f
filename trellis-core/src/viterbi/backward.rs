//! The backward pass: the best sum of evidence behind each way out of the root, in every lane.

use bytemuck::Zeroable;

use super::ions::Ions;
use super::lanes::Instructions;
use super::nominal::Nominal;
use super::simd::Job;
use super::{Evidence, IonLabels, Simd, Table, Windows};
use crate::chemistry::{Resolution, Series};
use crate::sections::Malformed;
use crate::trellis::{Group, SINKS, Trellis};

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

    #[inline]
    pub fn bound(self) -> i32 {
        (self.0 >> 32) as i32
    }

    #[inline]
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
    pub(super) suffixes: Vec<u64>,
    pub(super) nominal: Nominal<T>,
    /// The groups that `nominal` is yet to be renewed for.
    unprepared: Option<usize>,
    is_shifted: bool,
}

impl<T: Table> Default for Bounds<T> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            reached: vec![Vec::new(); T::LANES],
            segments: Vec::new(),
            suffixes: Vec::new(),
            nominal: Nominal::default(),
            unprepared: None,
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
        self.begin(windows.stretches().map(|(groups, _)| groups.len()).sum());
        self.compute_slice(kernel, windows, needs)
    }

    /// Starts on a kernel whose slices will have so many groups in all.
    pub fn begin(&mut self, groups: usize) {
        self.unprepared = Some(groups);
    }

    /// As [`Self::compute`], for one of several passes with that kernel, which share their preparation.
    pub fn compute_slice(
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
    /// Each kind of pass is a function of its own, which keeps its loops in registers.
    pub(super) fn dispatch(self) -> Result<(), Malformed> {
        let is_shifted = self.kernel.labels.shifted;
        // A constant condition of its own keeps the compiler from making loops that cannot run.
        if const { T::TAKES_LOW } {
            match (self.kernel.evidence.resolution(), is_shifted) {
                (Resolution::Low, false) => return self.run_at::<true, 1>(),
                (Resolution::Low, true) => return self.run_at::<true, 2>(),
                (Resolution::High, _) => {}
            }
        }
        if is_shifted { self.run_at::<false, 2>() } else { self.run_at::<false, 1>() }
    }

    fn run_at<const LOW: bool, const STATES: usize>(self) -> Result<(), Malformed> {
        let (simd, fragmentation) = (self.kernel.simd, self.kernel.labels.fragmentation);
        match (fragmentation.series == Series::Bycz, fragmentation.max_charge > 1) {
            (false, false) => simd.run(Kind::<T, LOW, 1, 1, STATES>(self)),
            (false, true) => simd.run(Kind::<T, LOW, 1, 2, STATES>(self)),
            (true, false) => simd.run(Kind::<T, LOW, 2, 1, STATES>(self)),
            (true, true) => simd.run(Kind::<T, LOW, 2, 2, STATES>(self)),
        }
    }
}

/// A pass with the constants of its [`Ions`].
struct Kind<
    'a,
    T: Table,
    const LOW: bool,
    const PAIRS: usize,
    const CHARGES: usize,
    const STATES: usize,
>(Pass<'a, T>);

impl<T: Table, const LOW: bool, const PAIRS: usize, const CHARGES: usize, const STATES: usize> Job
    for Kind<'_, T, LOW, PAIRS, CHARGES, STATES>
{
    type Output = Result<(), Malformed>;

    #[inline(always)]
    fn run<I: Instructions>(self, cpu: I) -> Self::Output {
        let Pass { kernel, windows, needs, bounds } = self.0;
        let ions = Ions::<T, I, LOW, PAIRS, CHARGES, STATES>(cpu, kernel.evidence.rows());
        let needs = T::load(cpu, needs);
        if Ions::<T, I, LOW, PAIRS, CHARGES, STATES>::HAS_NOMINAL
            && kernel.trellis.groups() > 0
            && let Some(groups) = bounds.unprepared.take()
        {
            let typical = kernel.trellis.mass_units(kernel.trellis.groups() / 2);
            ions.fill(&mut bounds.nominal, &kernel, typical, groups);
        }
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
                            let total = kernel.labels.total(mass_units + i64::from(bundle.drift));
                            let (mut rest, length) = (bundle.residues, usize::from(bundle.length));
                            // A target comes with its decoy, and two paths at once hide each other's
                            // waits for the cache.
                            while let Some(both) = rest.split_off(..2 * length) {
                                let paths = [&both[..length], &both[length..]];
                                let [first, second] =
                                    ions.paths(&kernel, &bounds.nominal, &bundle, total, paths);
                                bounds.keep(cpu, entry(Some(path)), first, needs, lanes);
                                bounds.keep(cpu, entry(Some(path + 1)), second, needs, lanes);
                                path += 2;
                            }
                            if !rest.is_empty() {
                                let [sum] =
                                    ions.paths(&kernel, &bounds.nominal, &bundle, total, [rest]);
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
