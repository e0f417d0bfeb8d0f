//! The peaks of the precursors that a run identified itself.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use psms::Match;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::surveys::SurveyFile;
use super::taken::Taken;
use super::trace::{Calibration, Elution, Probe};
use crate::admitted::Ion;
use crate::statistics::{centre_and_spread, median_of};

/// The window for isotope peaks is four standard deviations of the precursors' errors, within these.
pub(super) const TOLERANCE_PPM: (f64, f64) = (10.0, 30.0);
/// An MS2 scan's precursor shows within this many MS1 scans before or after it.
const NEAR_SCANS: usize = 2;
/// A run's usual half width is the median of at most this many ions.
const WIDTH_SAMPLE: usize = 200;

/// A peak that MS2 scans of an ion lie in.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sighting {
    pub ion: Ion,
    pub mass: f64,
    pub elution: Elution,
    pub psms: usize,
}

/// How finely a run tells masses and times apart.
#[derive(Clone, Copy, Default)]
pub(super) struct Scales {
    pub calibration: Calibration,
    /// The usual time between MS1 scans.
    pub scan_seconds: f64,
}

/// The peaks that a run's PSMs lie in, before they are shared out.
#[derive(Default)]
pub(super) struct Traced {
    pub scales: Scales,
    /// Every ion that it identified. These and the sightings are in order of ion.
    pub ions: Vec<Ion>,
    pub sightings: Vec<Sighting>,
}

/// A run with the peaks that its ions were given.
pub(super) struct IdentifiedRun {
    pub calibration: Calibration,
    /// Every ion that it identified, and any that got an isomer's peak, with its peak if it has one.
    pub ions: BTreeMap<Ion, Option<Elution>>,
    /// The ions whose peak is not the one that they have in other runs.
    pub strays: BTreeSet<Ion>,
    /// The ions with an MS2 scan in another peptide's peak, with that peptide.
    pub shared: BTreeMap<Ion, usize>,
    pub taken: Taken,
}

impl Traced {
    /// `psms` are the run's admitted PSMs, with their peptides.
    pub fn of(psms: &[(Match, usize)], file: &SurveyFile) -> io::Result<Self> {
        let (surveys, voltage_of) = (file.load()?, file.voltages()?);
        let (least, most) = TOLERANCE_PPM;
        let errors =
            psms.iter().map(|(it, _)| it.psm.error_ppm()).filter(|ppm| ppm.abs() <= 2.0 * most);
        let (offset_ppm, spread) = centre_and_spread(errors).unwrap_or_default();
        let sharp = Calibration {
            offset_ppm,
            tolerance_ppm: (4.0 * spread).clamp(least, most),
            half_width_seconds: 0.0,
        };

        let mut by_ion = BTreeMap::<Ion, Vec<&Match>>::new();
        for &(ref it, peptide) in psms {
            let voltage = voltage_of(it.spectrum.index);
            by_ion.entry(Ion { peptide, charge: it.psm.charge, voltage }).or_default().push(it);
        }
        let sight = |(&ion, psms): (&Ion, &Vec<&Match>), calibration: Calibration| {
            let (mass, mut found) = (psms[0].psm.mass, Vec::<Sighting>::new());
            let Some(scans) = surveys.get(&ion.voltage) else { return found };
            let probe = Probe::new(mass, ion.charge, calibration);
            for seconds in psms.iter().filter_map(|it| it.spectrum.retention_seconds) {
                let next = scans.partition_point(|scan| scan.seconds <= seconds);
                if let Some(it) = found.iter_mut().find(|it| it.elution.scans.contains(&next)) {
                    it.psms += 1;
                    continue;
                }
                let near = next.saturating_sub(NEAR_SCANS)..scans.len().min(next + NEAR_SCANS);
                for elution in probe.elutions(scans, near) {
                    let is_same = |it: &&mut Sighting| {
                        it.elution.spans(scans, elution.apex_seconds)
                            && elution.spans(scans, it.elution.apex_seconds)
                    };
                    match found.iter_mut().find(is_same) {
                        Some(it) => it.psms += 1,
                        None => found.push(Sighting { ion, mass, elution, psms: 1 }),
                    }
                }
            }
            found
        };
        let half_width = |ion| {
            let peaks = sight(ion, sharp).into_iter().map(|it| it.elution);
            Some(peaks.max_by(|a, b| a.area.total_cmp(&b.area))?.half_width_seconds)
        };
        let sample = by_ion.iter().step_by(by_ion.len().div_ceil(WIDTH_SAMPLE).max(1));
        let usual = median_of(sample.filter_map(half_width)).unwrap_or(0.0);
        let calibration = Calibration { half_width_seconds: usual, ..sharp };
        let sightings = by_ion.par_iter().flat_map_iter(|ion| sight(ion, calibration)).collect();

        let steps = surveys.values().flat_map(|scans| scans.windows(2));
        let scan_seconds = median_of(steps.map(|pair| pair[1].seconds - pair[0].seconds));
        let scales = Scales { calibration, scan_seconds: scan_seconds.unwrap_or(0.0) };
        Ok(Self { scales, ions: by_ion.into_keys().collect(), sightings })
    }

    /// The largest of each ion's sightings.
    pub fn largest(&self) -> impl Iterator<Item = (Ion, &Elution)> {
        (self.sightings.chunk_by(|a, b| a.ion == b.ion))
            .filter_map(|own| own.iter().max_by(|a, b| a.elution.area.total_cmp(&b.elution.area)))
            .map(|it| (it.ion, &it.elution))
    }
}

impl IdentifiedRun {
    /// None of the `ions` that it identified has a peak yet.
    pub fn new(Scales { calibration, scan_seconds }: Scales, ions: Vec<Ion>) -> Self {
        let ions = ions.into_iter().map(|ion| (ion, None)).collect();
        let (strays, shared) = Default::default();
        Self { calibration, ions, strays, shared, taken: Taken::new(scan_seconds) }
    }

    /// Makes a peak the ion's. `claimants` have MS2 scans in it.
    pub fn give(&mut self, ion: Ion, peak: Sighting, is_stray: bool, claimants: &[Ion]) {
        self.taken.mark(ion, &Probe::new(peak.mass, ion.charge, self.calibration), &peak.elution);
        self.ions.insert(ion, Some(peak.elution));
        self.strays.extend(is_stray.then_some(ion));
        self.shared.extend(claimants.iter().filter(|&&it| it != ion).map(|&it| (it, ion.peptide)));
    }

    pub fn peak(&self, ion: Ion) -> Option<&Elution> {
        self.ions.get(&ion)?.as_ref()
    }

    pub fn peaks(&self) -> impl Iterator<Item = (Ion, &Elution)> + Clone {
        self.ions.iter().filter_map(|(&ion, elution)| Some((ion, elution.as_ref()?)))
    }

    /// The time of each peak that is not a stray.
    pub fn apexes(&self) -> Vec<(Ion, f64)> {
        let settled = self.peaks().filter(|(ion, _)| !self.strays.contains(ion));
        settled.map(|(ion, peak)| (ion, peak.apex_seconds)).collect()
    }
}
