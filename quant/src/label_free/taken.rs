//! The peaks of a run that precursors have taken, which no other may.

use std::collections::BTreeMap;

use super::trace::{Elution, Probe};
use crate::admitted::{Ion, Voltage};

/// The apex and the peptide of each, by charge, voltage and the bits of its m/z.
#[derive(Clone, Default)]
pub(super) struct Taken {
    peaks: BTreeMap<(u8, Voltage, u64), Vec<(f64, usize)>>,
    /// The usual time between MS1 scans. Apexes this near are those of one peak.
    pub scan_seconds: f64,
}

impl Taken {
    pub fn new(scan_seconds: f64) -> Self {
        Self { peaks: BTreeMap::new(), scan_seconds }
    }

    /// Gives the ion its peak, or fails with the peptide that has it.
    pub fn take(&mut self, ion: Ion, probe: &Probe, elution: &Elution) -> Result<(), usize> {
        self.holder(ion, probe, elution).map_or(Ok(()), Err)?;
        let peaks = self.peaks.entry((ion.charge, ion.voltage, probe.mz.to_bits())).or_default();
        peaks.push((elution.apex_seconds, ion.peptide));
        Ok(())
    }

    pub fn holder(&self, ion: Ion, probe: &Probe, elution: &Elution) -> Option<usize> {
        let key = |mz: f64| (ion.charge, ion.voltage, mz.max(0.0).to_bits());
        let near = key(probe.mz - probe.tolerance_th())..=key(probe.mz + probe.tolerance_th());
        let mut peaks = self.peaks.range(near).flat_map(|entry| entry.1);
        peaks.find(|it| (it.0 - elution.apex_seconds).abs() <= self.scan_seconds).map(|it| it.1)
    }
}
