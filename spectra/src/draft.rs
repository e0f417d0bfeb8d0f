//! A record as its file states it, and the one set of rules that makes it a spectrum or skips it.

use trellis_core::chemistry::{Resolution, Series};

use super::error::Cause;
use super::fields::Charges;
use super::{Acquisition, Peak, Precursor, Skip, Spectrum, limits, title};

/// A precursor m/z, with the charges that the file gives for that m/z.
#[derive(Debug, Default)]
pub(super) struct StatedPrecursor {
    pub mz: f64,
    pub charges: Charges,
}

#[derive(Debug)]
pub(super) struct Draft {
    pub level: Option<u64>,
    pub scan: Option<u64>,
    pub native_id: Option<String>,
    pub title: String,
    pub retention_seconds: Option<f64>,
    /// The first with a positive m/z is the selected one.
    pub ions: Vec<StatedPrecursor>,
    /// Whether an MS2 file's `Z` line is far from its `S` line.
    pub z_line_disagrees: bool,
    pub is_negative: bool,
    /// The isolation width, unless the scan is known to be data-dependent.
    pub window_th: Option<f64>,
    pub series: Option<Series>,
    pub resolution: Option<Resolution>,
    pub label: Option<String>,
    /// Only where an XML file is read for its scans of every level.
    pub acquisition: Option<Box<Acquisition>>,
    /// Cleaned, or why there are none to search.
    pub peaks: Result<Vec<Peak>, Skip>,
}

impl Default for Draft {
    fn default() -> Self {
        Self {
            level: None,
            scan: None,
            native_id: None,
            title: String::new(),
            retention_seconds: None,
            ions: Vec::new(),
            z_line_disagrees: false,
            is_negative: false,
            window_th: None,
            series: None,
            resolution: None,
            label: None,
            acquisition: None,
            peaks: Err(Skip::NoPeaks),
        }
    }
}

impl Draft {
    pub(super) fn add_ion(&mut self, ion: StatedPrecursor) -> Result<(), Cause> {
        if self.ions.len() >= limits::PRECURSORS {
            return Err(Cause::TooManyPrecursors);
        }
        self.ions.push(ion);
        Ok(())
    }

    /// Gives `charges` to the ions that have none.
    pub(super) fn default_charges(&mut self, charges: &Charges) {
        for ion in self.ions.iter_mut().filter(|ion| ion.charges.is_empty()) {
            ion.charges.clone_from(charges);
        }
    }

    /// A reason to skip the record that is known without its peaks.
    pub(super) fn ruled_out(&self) -> Option<Skip> {
        let mut charges = self.ions.iter().flat_map(|ion| &ion.charges).peekable();
        let is_negative = charges.peek().is_some() && charges.all(|&charge| charge < 0);
        match self.level {
            None | Some(0) if self.ions.is_empty() => Some(Skip::NoMsLevel),
            Some(1) => Some(Skip::Ms1),
            Some(3..) => Some(Skip::Ms3OrHigher),
            _ => (self.is_negative || is_negative).then_some(Skip::NegativeCharge),
        }
    }

    pub(super) fn scan_number(&self) -> Option<u64> {
        let in_id = || title::scan(self.native_id.as_deref()?);
        self.scan.or_else(|| title::scan(&self.title)).or_else(in_id)
    }

    pub(super) fn seconds(&self) -> Option<f64> {
        let seconds = self.retention_seconds.or_else(|| title::seconds(&self.title));
        seconds.filter(|seconds| seconds.is_finite())
    }

    pub(super) fn into_spectrum(self, index: u64) -> Result<Spectrum, Skip> {
        let is_finite = self.ions.iter().all(|ion| ion.mz.is_finite());
        let ions = || self.ions.iter().filter(|ion| ion.mz > 0.0);
        let selected = ions().next().map(|ion| ion.mz);
        let reasons = [
            self.ruled_out(),
            self.peaks.as_ref().err().copied(),
            (!is_finite).then_some(Skip::NotFinite),
            selected.is_none().then_some(Skip::NoPrecursor),
        ];
        if let Some(reason) = reasons.into_iter().flatten().min() {
            return Err(reason);
        }
        let mut precursors = Vec::new();
        for ion in ions() {
            let charges = ion.charges.iter().filter_map(|&charge| u8::try_from(charge).ok());
            precursors.extend(charges.map(|charge| Precursor { mz: ion.mz, charge }));
        }
        precursors.sort_by(|a, b| a.charge.cmp(&b.charge).then(a.mz.total_cmp(&b.mz)));
        precursors.dedup();
        let (scan, retention_seconds) = (self.scan_number(), self.seconds());
        Ok(Spectrum {
            index,
            scan: scan.unwrap_or(index + 1),
            lacks_scan_number: scan.is_none(),
            native_id: self.native_id.unwrap_or_else(|| format!("index={index}")),
            title: self.title,
            retention_seconds,
            precursor_mz: selected.ok_or(Skip::NoPrecursor)?,
            precursors,
            series: self.series,
            resolution: self.resolution,
            label: self.label,
            peaks: self.peaks?,
        })
    }
}
