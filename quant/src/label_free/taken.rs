//! The peaks of a run that precursors have taken, which no other may.

use std::collections::BTreeMap;

use super::trace::{Elution, Probe};
use crate::admitted::{Ion, Voltage};

/// The apex of each, by charge, voltage and the bits of its m/z.
#[derive(Clone)]
pub(super) struct Taken {
    peaks: BTreeMap<(u8, Voltage, u64), Vec<f64>>,
    /// The usual time between MS1 scans. Apexes this near are those of one peak.
    pub scan_seconds: f64,
}

impl Taken {
    pub fn new(scan_seconds: f64) -> Self {
        Self { peaks: BTreeMap::new(), scan_seconds }
    }

    pub fn mark(&mut self, ion: Ion, probe: &Probe, elution: &Elution) {
        let apexes = self.peaks.entry((ion.charge, ion.voltage, probe.mz.to_bits())).or_default();
        apexes.push(elution.apex_seconds);
    }

    /// Marks the peak if it is free, and tells whether it was.
    pub fn take(&mut self, ion: Ion, probe: &Probe, elution: &Elution) -> bool {
        let is_free = self.is_free(ion, probe, elution);
        if is_free {
            self.mark(ion, probe, elution);
        }
        is_free
    }

    pub fn is_free(&self, ion: Ion, probe: &Probe, elution: &Elution) -> bool {
        let key = |mz: f64| (ion.charge, ion.voltage, mz.max(0.0).to_bits());
        let near = key(probe.mz - probe.tolerance_th())..=key(probe.mz + probe.tolerance_th());
        let mut apexes = self.peaks.range(near).flat_map(|entry| entry.1);
        apexes.all(|apex| (apex - elution.apex_seconds).abs() > self.scan_seconds)
    }
}
