//! Keeps the reporter region of each MS2 and MS3 scan of a file, with the MS2 scan that it belongs
//! to and the purity of that scan's precursor.

use std::collections::VecDeque;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use spectra::{IsolationTracker, MsScan, Peak, Precursor, peaks_between};
use trellis_core::chemistry::Resolution;
use trellis_core::chemistry::mass::ISOTOPE_STEP;

use super::Channel;
use super::extraction::ION_TRAP_TH;

/// Instruments acquire in parallel, so a scan's parent need not be the last of its level.
const RECENT_MS1: usize = 8;
const RECENT_MS2: usize = 256;
/// Two statements of one m/z agree this well, even where a filter string has two decimals.
const SAME_TH: f64 = 0.006;

/// The MS2 scan that reporter ions belong to.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Owner {
    pub index: u64,
    pub scan: u64,
    pub purity: Option<f32>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Region {
    pub owner: Owner,
    /// The scan that has the peaks.
    pub scan: u64,
    pub resolution: Option<Resolution>,
    /// Positions in [`ReporterRegions::peaks`].
    pub peaks: Range<usize>,
}

/// The peaks around the reporters in the scans of one file.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct ReporterRegions {
    pub(super) ms2: Vec<Region>,
    pub(super) ms3: Vec<Region>,
    pub(super) peaks: Vec<Peak>,
    /// MS3 scans whose MS2 scan is not known.
    pub(super) orphans: usize,
    pub(super) has_ms1: bool,
}

struct Parent {
    native_id: String,
    owner: Owner,
    /// The precursor by the filter string, the isolation target and the selected ion.
    mzs: [Option<f64>; 3],
}

pub(crate) struct ReporterRecorder {
    range: (f64, f64),
    regions: ReporterRegions,
    isolations: IsolationTracker,
    /// The native ids and numbers of MS1 scans. These and the parents have the latest first.
    surveys: VecDeque<(String, u64)>,
    parents: VecDeque<Parent>,
    /// The MS2 scans since the last scan of another level.
    ms2_in_a_row: usize,
}

impl ReporterRecorder {
    pub fn new(channels: &[Channel]) -> Self {
        Self {
            range: (channels[0].mz - ION_TRAP_TH, channels[channels.len() - 1].mz + ION_TRAP_TH),
            regions: ReporterRegions::default(),
            isolations: IsolationTracker::default(),
            surveys: VecDeque::new(),
            parents: VecDeque::new(),
            ms2_in_a_row: 0,
        }
    }

    pub fn observe(&mut self, scan: MsScan) {
        self.isolations.observe(scan);
        match scan.level {
            1 => {
                self.regions.has_ms1 = true;
                self.surveys.truncate(RECENT_MS1 - 1);
                self.surveys.push_front((scan.native_id.into(), scan.scan));
            }
            2 => {
                let owner = Owner { index: scan.index, scan: scan.scan, purity: self.purity(scan) };
                let region = self.region(scan, owner);
                self.regions.ms2.push(region);
                let target = scan.acquisition.isolations.first().map(|window| window.target_mz);
                let mzs = [scan.acquisition.filter_mz, target, scan.precursor_mz];
                self.parents.truncate(RECENT_MS2 - 1);
                self.parents.push_front(Parent { native_id: scan.native_id.into(), owner, mzs });
            }
            3 => match self.owner_of_ms3(scan) {
                Some(owner) => {
                    let region = self.region(scan, owner);
                    self.regions.ms3.push(region);
                }
                None => self.regions.orphans += 1,
            },
            _ => {}
        }
        self.ms2_in_a_row = if scan.level == 2 { self.ms2_in_a_row + 1 } else { 0 };
    }

    pub fn finish(self) -> ReporterRegions {
        self.regions
    }

    fn region(&mut self, scan: MsScan, owner: Owner) -> Region {
        let peaks = &mut self.regions.peaks;
        let start = peaks.len();
        peaks.extend(peaks_between(scan.peaks, self.range.0, self.range.1));
        Region { owner, scan: scan.scan, resolution: scan.resolution, peaks: start..peaks.len() }
    }

    /// That of the file's precursor, which may be the second isotope peak, or lack a charge.
    fn purity(&mut self, scan: MsScan) -> Option<f32> {
        let (isolation, mz) = (self.isolations.take(scan.index)?, scan.precursor_mz?);
        let readings = scan.charge.map_or(2..=4, |charge| charge..=charge).flat_map(|charge| {
            [mz, mz - ISOTOPE_STEP / f64::from(charge.max(1))].map(|mz| Precursor { mz, charge })
        });
        readings.filter_map(|ion| isolation.purity(ion)).reduce(f32::max)
    }

    /// By a reference to the MS2 scan, else by the precursor that both name, else by their order
    /// if the file says nothing more and only one MS2 scan came just before.
    fn owner_of_ms3(&self, scan: MsScan) -> Option<Owner> {
        let stated = scan.acquisition;
        let isolated = |mz: f64| {
            let has = |it: &&Parent| it.mzs.iter().flatten().any(|own| (own - mz).abs() <= SAME_TH);
            self.parents.iter().find(has)
        };
        let by_targets = || stated.isolations.iter().rev().find_map(|it| isolated(it.target_mz));
        // An MS3 scan that names only the MS1 scan says nothing of its MS2 scan.
        let names_survey = self.surveys.iter().any(|it| stated.has_parent(&it.0, it.1));
        let names_none = stated.parent_ids.is_empty() && stated.parent_scans.is_empty();
        let is_next = self.ms2_in_a_row == 1 && (names_none || names_survey);
        let named = self.parents.iter().find(|it| stated.has_parent(&it.native_id, it.owner.scan));
        let parent = named.or_else(|| match stated.filter_mz {
            Some(mz) => isolated(mz).or_else(by_targets),
            None => by_targets().or(self.parents.front().filter(|_| is_next)),
        });
        parent.map(|parent| parent.owner)
    }
}
