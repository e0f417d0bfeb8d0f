//! The backward pass: the best sum of evidence behind each way out of the root, in every lane.

use super::bounds::Entry;
use super::ions::Ions;
use super::lanes::Instructions;
use super::simd::Job;
use super::{Bounds, Evidence, IonLabels, Simd, Table, Windows};
use crate::chemistry::{Resolution, Series};
use crate::sections::Malformed;
use crate::trellis::{Group, Trellis};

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

/// A backward pass that is ready to run.
pub struct Pass<'a, T: Table> {
    pub(super) kernel: Kernel<'a, T>,
    pub(super) windows: &'a Windows,
    pub(super) needs: &'a T::Sums,
    pub(super) bounds: &'a mut Bounds<T>,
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
        let has_four_series = fragmentation.series == Series::Bycz;
        // High-resolution evidence has that of the second charge in the rows of the first.
        if const { LOW } {
            match (has_four_series, fragmentation.max_charge > 1) {
                (false, true) => return simd.run(Kind::<T, LOW, 1, 2, STATES>(self)),
                (true, true) => return simd.run(Kind::<T, LOW, 2, 2, STATES>(self)),
                (_, false) => {}
            }
        }
        match has_four_series {
            false => simd.run(Kind::<T, LOW, 1, 1, STATES>(self)),
            true => simd.run(Kind::<T, LOW, 2, 1, STATES>(self)),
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
        if Ions::<T, I, LOW, PAIRS, CHARGES, STATES>::HAS_NOMINAL && kernel.trellis.groups() > 0 {
            let groups = windows.stretches().map(|(groups, _)| groups.len()).sum();
            let typical = kernel.trellis.mass_units(kernel.trellis.groups() / 2);
            ions.fill(&mut bounds.nominal, &kernel, typical, groups);
        }
        let trellis = bounds.trellises;
        for (groups, lanes) in windows.stretches() {
            for group in groups {
                let mass_units = kernel.trellis.mass_units(group);
                match kernel.trellis.group(group)? {
                    Group::Shared(shared) => {
                        let best = ions.shared(&kernel, shared, mass_units, bounds)?;
                        let whole =
                            Entry { start: group as u32, termini: [0; 2], length: 0, trellis };
                        bounds.keep(cpu, whole, best, needs, lanes);
                    }
                    Group::Unfolded(mut bundles) => {
                        while let Some(bundle) = bundles.next()? {
                            let total = kernel.labels.total(mass_units + i64::from(bundle.drift));
                            let (mut rest, length) = (bundle.residues, usize::from(bundle.length));
                            let entry = |path: &[u8]| Entry {
                                start: kernel.trellis.start_of(path),
                                termini: bundle.termini,
                                length: bundle.length,
                                trellis,
                            };
                            // A target comes with its decoy, and two paths at once hide each other's
                            // waits for the cache.
                            while let Some(both) = rest.split_off(..2 * length) {
                                let paths = [&both[..length], &both[length..]];
                                let [first, second] =
                                    ions.paths(&kernel, &bounds.nominal, &bundle, total, paths);
                                bounds.keep(cpu, entry(paths[0]), first, needs, lanes);
                                bounds.keep(cpu, entry(paths[1]), second, needs, lanes);
                            }
                            if !rest.is_empty() {
                                let [sum] =
                                    ions.paths(&kernel, &bounds.nominal, &bundle, total, [rest]);
                                bounds.keep(cpu, entry(rest), sum, needs, lanes);
                            }
                        }
                    }
                }
            }
            bounds.stretches.push((bounds.entries.len(), lanes));
        }
        Ok(())
    }
}
