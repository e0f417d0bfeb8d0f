//! Sums the reporter ions of each precursor's PSMs.

use psms::{Match, Psm};

use super::ReporterScan;
use crate::admitted::Ion;
use crate::roll_up::Ions;
use crate::{Intensities, Plan};

#[derive(Default)]
pub(super) struct Sums {
    ions: Ions,
    /// The PSMs that were left out for another of their spectrum, and for their purity.
    others: usize,
    impure: usize,
}

impl Sums {
    /// Adds the admitted PSMs of one spectrum, and gives its scans their purity. `scans` are those of
    /// its file.
    pub fn add(&mut self, plan: &Plan, together: &[(Match, usize)], scans: &mut [ReporterScan]) {
        // A scan has one set of reporter ions, which the purest of its peptides takes, or else the first.
        let purity = |psm: &Psm| psm.ms1.as_ref().map_or(0.0, |ms1| ms1.purity);
        let owner =
            together.iter().max_by(|(Match { psm: a, .. }, _), (Match { psm: b, .. }, _)| {
                purity(a).total_cmp(&purity(b)).then(b.peptide_number.cmp(&a.peptide_number))
            });
        let Some(&(Match { ref spectrum, ref psm }, peptide)) = owner else { return };
        self.others += together.len() - 1;
        let from = scans.partition_point(|scan| scan.spectrum_index < spectrum.index);
        for scan in scans[from..].iter_mut().take_while(|it| it.spectrum_index == spectrum.index) {
            scan.purity = psm.ms1.as_ref().map(|ms1| ms1.purity).or(scan.purity);
            if !scan.is_resolved {
                continue;
            }
            if scan.purity.is_some_and(|purity| f64::from(purity) < plan.min_purity) {
                self.impure += 1;
                continue;
            }
            let row = (self.ions.entry(Ion { peptide, charge: psm.charge, voltage: None }))
                .or_insert_with(|| Intensities::missing(plan.design.samples.len()));
            let samples = &plan.design.files[scan.file as usize].samples;
            for (sample, intensity) in samples.iter().zip(&scan.intensities.0) {
                sample.iter().for_each(|&sample| row.0[sample] += intensity);
            }
        }
    }

    /// Tells of the PSMs that were left out.
    pub fn finish(self, plan: &Plan, notes: &mut Vec<String>) -> Ions {
        let Self { ions, others, impure } = self;
        if others > 0 {
            notes.push(format!(
                "{others} PSMs are not quantified: another peptide of their spectrum has its reporter ions"
            ));
        }
        if impure > 0 {
            let least = plan.min_purity;
            notes.push(format!("{impure} PSMs are not quantified: their purity is under {least}"));
        }
        ions
    }
}
