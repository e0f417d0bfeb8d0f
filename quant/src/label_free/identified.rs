//! The peaks of the precursors that a run identified itself.

use std::collections::BTreeMap;

use psms::Match;
use rayon::prelude::*;

use super::surveys::{SurveyFile, Surveys};
use super::taken::Taken;
use super::trace::{Calibration, Elution, Probe};
use crate::admitted::Ion;
use crate::statistics::{centre_and_spread, median_of};

/// The window for isotope peaks is four standard deviations of the precursors' errors, within these.
const TOLERANCE_PPM: (f64, f64) = (10.0, 30.0);
/// An MS2 scan's precursor shows within this many MS1 scans before or after it.
const NEAR_SCANS: usize = 2;

#[derive(Default)]
pub(super) struct IdentifiedRun {
    pub calibration: Calibration,
    /// Every ion that it identified, with its peak if it has one.
    pub ions: BTreeMap<Ion, Option<Elution>>,
    /// The ions without a peak because a better peptide has it, as an isomer may, with that peptide.
    pub shared: BTreeMap<Ion, usize>,
    pub taken: Taken,
}

impl IdentifiedRun {
    /// `psms` are the run's admitted PSMs, with their peptides.
    pub fn trace(psms: &[(Match, usize)], file: &SurveyFile, surveys: &Surveys) -> Self {
        let (least, most) = TOLERANCE_PPM;
        let errors =
            psms.iter().map(|(it, _)| it.psm.error_ppm()).filter(|ppm| ppm.abs() <= 2.0 * most);
        let (offset_ppm, spread) = centre_and_spread(errors).unwrap_or_default();
        let calibration =
            Calibration { offset_ppm, tolerance_ppm: (4.0 * spread).clamp(least, most) };

        let mut by_ion = BTreeMap::<Ion, Vec<&Match>>::new();
        for &(ref it, peptide) in psms {
            let voltage = file.voltage_of(it.spectrum.index);
            by_ion.entry(Ion { peptide, charge: it.psm.charge, voltage }).or_default().push(it);
        }
        let largest = |ion: Ion, psms: Vec<&Match>| {
            let (scans, probe) =
                (surveys.get(&ion.voltage)?, Probe::new(psms[0].psm.mass, ion.charge, calibration));
            let mut found: Vec<Elution> = Vec::new();
            for seconds in psms.iter().filter_map(|it| it.spectrum.retention_seconds) {
                let next = scans.partition_point(|scan| scan.seconds <= seconds);
                if !found.iter().any(|elution| elution.scans.contains(&next)) {
                    let near = next.saturating_sub(NEAR_SCANS)..scans.len().min(next + NEAR_SCANS);
                    found.extend(probe.elutions(scans, near));
                }
            }
            Some((probe, found.into_iter().max_by(|a, b| a.area.total_cmp(&b.area))?))
        };
        let found: Vec<_> =
            by_ion.into_par_iter().map(|(ion, psms)| (ion, largest(ion, psms))).collect();

        let steps = surveys.values().flat_map(|scans| scans.windows(2));
        let scan_seconds = median_of(steps.map(|pair| pair[1].seconds - pair[0].seconds));
        let taken = Taken::new(scan_seconds.unwrap_or(0.0));
        let mut run = Self { calibration, taken, ..Self::default() };
        // Peptides are ranked over the whole experiment, so the same isomer wins in every run.
        for (ion, peak) in found {
            let holder = peak.as_ref().and_then(|it| run.taken.take(ion, &it.0, &it.1).err());
            run.shared.extend(holder.map(|holder| (ion, holder)));
            run.ions.insert(ion, peak.filter(|_| holder.is_none()).map(|it| it.1));
        }
        run
    }

    pub fn peaks(&self) -> impl Iterator<Item = (Ion, &Elution)> + Clone {
        self.ions.iter().filter_map(|(&ion, elution)| Some((ion, elution.as_ref()?)))
    }
}
