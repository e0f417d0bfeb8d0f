//! Scans of any MS level, with what their files say of how they were acquired.

use trellis_core::chemistry::Resolution;

use crate::draft::Draft;
use crate::{Peak, Skip, limits};

/// An MS1, MS2 or MS3 scan of positive ions, whether or not it can be searched.
#[derive(Clone, Copy, Debug)]
pub struct MsScan<'a> {
    /// As [`crate::Spectrum::index`].
    pub index: u64,
    /// As [`crate::Spectrum::scan`].
    pub scan: u64,
    /// The id by which other scans name it, or nothing.
    pub native_id: &'a str,
    /// From 1.
    pub level: u64,
    /// If the file records it.
    pub retention_seconds: Option<f64>,
    /// If the file records the analyser.
    pub resolution: Option<Resolution>,
    /// The first selected m/z.
    pub precursor_mz: Option<f64>,
    /// Its charge, if the file gives exactly one.
    pub charge: Option<u8>,
    /// Empty in a peak list.
    pub acquisition: &'a Acquisition,
    /// Ascending, and perhaps none. Profile MS1 and MS3 scans are centroided.
    pub peaks: &'a [Peak],
}

/// What an XML file says of a scan's origin.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Acquisition {
    /// The FAIMS compensation voltage.
    pub faims_volts: Option<f64>,
    /// The native ids of the scans that its precursors were selected from.
    pub parent_ids: Vec<String>,
    /// The same as scan numbers, from mzXML or a Thermo trailer.
    pub parent_scans: Vec<u64>,
    /// The m/z that a Thermo filter string names first: the one isolated from the MS1 scan.
    pub filter_mz: Option<f64>,
    /// One for each precursor. An SPS-MS3 scan may have many.
    pub isolations: Vec<IsolationWindow>,
}

/// The range of m/z that was isolated for fragmentation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IsolationWindow {
    /// The isolation target, or else the selected m/z.
    pub target_mz: f64,
    /// How far the window reaches below the target, or 0 if the file does not say.
    pub below_th: f64,
    /// How far above, likewise.
    pub above_th: f64,
}

impl IsolationWindow {
    /// Its ends, if the file gives its width.
    pub fn range(self) -> Option<(f64, f64)> {
        let Self { target_mz, below_th, above_th } = self;
        (below_th + above_th > 0.0).then_some((target_mz - below_th, target_mz + above_th))
    }
}

impl Acquisition {
    /// Whether it names this scan as one that a precursor was selected from.
    pub fn has_parent(&self, native_id: &str, scan: u64) -> bool {
        self.parent_ids.iter().any(|id| id == native_id) || self.parent_scans.contains(&scan)
    }

    pub(super) fn add_parent_id(&mut self, id: &str) {
        if !id.is_empty() && self.parent_ids.len() < limits::PRECURSORS {
            self.parent_ids.push(id.to_owned());
        }
    }

    /// A trailer has 0 or -1 where there is no parent.
    pub(super) fn add_parent_scan(&mut self, number: &str) {
        if self.parent_scans.len() < limits::PRECURSORS {
            self.parent_scans.extend(number.parse::<u64>().ok().filter(|&scan| scan > 0));
        }
    }

    pub(super) fn set_volts(&mut self, text: &str) {
        let volts = text.parse::<f64>().ok().filter(|volts| volts.is_finite());
        self.faims_volts = self.faims_volts.or(volts);
    }

    /// Reads a string such as `FTMS + c NSI cv=-45.00 d Full ms3 544.31@cid35.00 428.17@hcd65.00`.
    pub(super) fn read_filter(&mut self, text: &str) {
        let words = || text.split_ascii_whitespace();
        words().filter_map(|word| word.strip_prefix("cv=")).for_each(|volts| self.set_volts(volts));
        self.filter_mz = words().find_map(|word| word.split_once('@')?.0.parse().ok());
    }
}

impl<'a> MsScan<'a> {
    /// Nothing for a record of negative ions, or one that is no mass spectrum.
    pub(super) fn of(draft: &'a Draft, index: u64) -> Option<Self> {
        static UNKNOWN: Acquisition = Acquisition {
            faims_volts: None,
            parent_ids: Vec::new(),
            parent_scans: Vec::new(),
            filter_mz: None,
            isolations: Vec::new(),
        };
        let is_ruled_out =
            matches!(draft.ruled_out(), Some(Skip::NoMsLevel | Skip::NegativeCharge));
        let ion = draft.ions.iter().find(|ion| ion.mz > 0.0);
        let charge = ion.filter(|ion| ion.charges.len() == 1).and_then(|it| it.charges.first());
        (!is_ruled_out && !draft.is_negative).then(|| Self {
            index,
            scan: draft.scan_number().unwrap_or(index + 1),
            native_id: draft.native_id.as_deref().unwrap_or(""),
            level: draft.level.filter(|&level| level > 0).unwrap_or(2),
            retention_seconds: draft.seconds(),
            resolution: draft.resolution,
            precursor_mz: ion.map(|ion| ion.mz),
            charge: charge.and_then(|&charge| u8::try_from(charge).ok()),
            acquisition: draft.acquisition.as_deref().unwrap_or(&UNKNOWN),
            peaks: draft.peaks.as_deref().unwrap_or(&[]),
        })
    }
}
