//! What was isolated for an MS2 scan: its window, and the peaks around it in the latest MS1 scans.
//!
//! Only a few MS1 scans are held at a time, and an MS2 scan keeps a few Th of them.

use std::collections::VecDeque;

use trellis_core::chemistry::Resolution;

use crate::{MsScan, Peak, peaks_between};

/// Instruments acquire in parallel and alternate FAIMS voltages, so a parent need not be the latest.
const RECENT_SCANS: usize = 12;
/// The parent scan, and those before it that show whether an ion is eluting.
const KEPT_SCANS: usize = 3;
/// An envelope that reaches into the window may start or end this far outside it.
const REACH_TH: f64 = 3.0;
/// How far a window reaches to each side, where the file does not say.
const USUAL_HALF_WIDTH_TH: f64 = 1.0;

/// The isolation window of an MS2 scan, and what MS1 scans show in it.
#[derive(Clone, Debug, PartialEq)]
pub struct Isolation {
    /// Its ends in Th.
    pub window: (f64, f64),
    /// The peaks in and around it: of the parent scan, then of earlier ones. Empty without MS1.
    pub surveys: Vec<Vec<Peak>>,
}

impl Isolation {
    /// That of a scan whose file gives only the selected m/z.
    pub fn around(mz: f64) -> Self {
        Self { window: (mz - USUAL_HALF_WIDTH_TH, mz + USUAL_HALF_WIDTH_TH), surveys: Vec::new() }
    }

    /// The memory of its peaks.
    pub fn bytes(&self) -> usize {
        self.surveys.iter().map(|peaks| size_of::<Vec<Peak>>() + size_of_val(&peaks[..])).sum()
    }
}

#[derive(Default)]
struct Survey {
    native_id: String,
    scan: u64,
    faims_volts: Option<f64>,
    peaks: Vec<Peak>,
}

/// Follows the scans of a file, as an observer of [`crate::read_scans`].
#[derive(Default)]
pub struct IsolationTracker {
    /// The latest first.
    surveys: VecDeque<Survey>,
    /// That of the latest MS2 scan, after the scan's position.
    latest: Option<(u64, Isolation)>,
}

impl IsolationTracker {
    /// Takes the next scan. An ion trap's MS1 scans cannot tell charges apart, and are passed over.
    pub fn observe(&mut self, scan: MsScan) {
        match scan.level {
            1 if scan.resolution != Some(Resolution::Low) => {
                self.surveys.truncate(RECENT_SCANS - 1);
                self.surveys.push_front(Survey {
                    native_id: scan.native_id.into(),
                    scan: scan.scan,
                    faims_volts: scan.acquisition.faims_volts,
                    peaks: scan.peaks.into(),
                });
            }
            2 => self.latest = self.isolation(scan).map(|isolation| (scan.index, isolation)),
            _ => {}
        }
    }

    /// That of the spectrum at this position, which was the last one observed.
    pub fn take(&mut self, index: u64) -> Option<Isolation> {
        self.latest.take().filter(|latest| latest.0 == index).map(|latest| latest.1)
    }

    /// The parent is the MS1 scan that the file names, or else the last one at the same voltage.
    fn isolation(&self, scan: MsScan) -> Option<Isolation> {
        let stated = scan.acquisition;
        let window = match stated.isolations.first() {
            Some(it) => it.range().unwrap_or(Isolation::around(it.target_mz).window),
            None => Isolation::around(scan.precursor_mz?).window,
        };
        let named = self.surveys.iter().position(|it| stated.has_parent(&it.native_id, it.scan));
        let earlier = self.surveys.iter().skip(named.unwrap_or(0));
        let volts = stated.faims_volts.or(earlier.clone().next().and_then(|it| it.faims_volts));
        let alike = earlier.filter(|it| it.faims_volts.zip(volts).is_none_or(|(a, b)| a == b));
        let around =
            |it: &Survey| peaks_between(&it.peaks, window.0 - REACH_TH, window.1 + REACH_TH).into();
        Some(Isolation { window, surveys: alike.take(KEPT_SCANS).map(around).collect() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Acquisition, IsolationWindow};

    #[test]
    fn the_parent_is_the_named_scan_or_the_last_at_the_same_voltage() {
        let mut tracker = IsolationTracker::default();
        let mut observe = |index: u64, level, volts: f64, parent_scans| {
            let acquisition = Acquisition {
                faims_volts: Some(volts),
                parent_scans,
                isolations: vec![IsolationWindow {
                    target_mz: 500.0,
                    below_th: 0.5,
                    above_th: 2.0,
                }],
                ..Acquisition::default()
            };
            tracker.observe(MsScan {
                index,
                scan: index,
                native_id: "",
                level,
                retention_seconds: None,
                resolution: None,
                precursor_mz: Some(500.0),
                charge: None,
                acquisition: &acquisition,
                peaks: &[400.0, 500.0].map(|mz| Peak { mz, intensity: index as f32 }),
            });
            let Isolation { window, surveys } = tracker.take(index)?;
            assert_eq!(window, (499.5, 502.0));
            Some(Vec::from_iter(surveys.concat().iter().map(|peak| peak.intensity)))
        };
        for scan in 1..=40 {
            assert_eq!(observe(scan, 1, [-40.0, -60.0][scan as usize % 2], vec![]), None);
        }
        assert_eq!(observe(41, 2, -60.0, vec![]).unwrap(), [39.0, 37.0, 35.0]);
        assert_eq!(observe(42, 2, -40.0, vec![38]).unwrap(), [38.0, 36.0, 34.0]);
        assert!(observe(43, 2, -80.0, vec![]).unwrap().is_empty());
        assert_eq!(tracker.surveys.len(), RECENT_SCANS);
    }
}
