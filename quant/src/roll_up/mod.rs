//! From precursors by sample to peptides, sites and protein groups by sample.

mod fractions;
mod groups;
mod maxlfq;
mod normalisation;
mod sites;
mod tables;

use std::collections::BTreeMap;
use std::io;

use confidence::Identifications;
use rayon::prelude::*;

use crate::admitted::{Admitted, Ion};
use crate::{Intensities, Plan, Sample};

pub(crate) use fractions::sum_fractions;
pub(crate) use normalisation::MOST_PRECURSORS;
pub use sites::SiteQuantity;
pub use tables::{PeptideQuantity, PrecursorQuantity, ProteinQuantity, Tables};

/// A sample that normalisation raises so many times more than most is probably empty.
const MOST_USUAL_FACTOR: f64 = 10.0;

/// The intensities of each ion by sample, with fractions summed.
pub(crate) type Ions = BTreeMap<Ion, Intensities>;

pub(crate) fn tables(
    found: &Identifications,
    admitted: &Admitted,
    plan: &Plan,
    ions: Ions,
    notes: &mut Vec<String>,
) -> io::Result<Tables> {
    let ions = Vec::from_iter(ions.into_iter().filter(|it| it.1.present() > 0));
    if ions.is_empty() {
        return Ok(Tables { factors: vec![1.0; plan.design.samples.len()], ..Tables::default() });
    }
    let unique_to = groups::of_peptides(found);
    let group_of = groups::passing(found, &unique_to, plan.fdr, notes);
    let precursor = |same: &[(Ion, Intensities)]| {
        let Ion { peptide, charge, .. } = same[0].0;
        PrecursorQuantity { peptide, charge, group: group_of[peptide] }
    };
    let precursors: Vec<_> =
        ions.chunk_by(|a, b| Ion::same_precursor(&a.0, &b.0)).map(precursor).collect();
    let peptide = |same: &[PrecursorQuantity]| {
        let PrecursorQuantity { peptide, group, .. } = same[0];
        PeptideQuantity { peptide, group }
    };
    let peptides = Vec::from_iter(precursors.chunk_by(|a, b| a.peptide == b.peptide).map(peptide));
    let mut by_group = BTreeMap::<usize, Vec<usize>>::new();
    for (group, peptide) in peptides.iter().filter_map(|it| Some((it.group?, it.peptide))) {
        by_group.entry(group).or_default().push(peptide);
    }
    let is_measured = |peptide| peptides.binary_search_by_key(&peptide, |it| it.peptide).is_ok();
    let sites = sites::localised(found, admitted, |it| unique_to[it].filter(|_| is_measured(it)))?;
    let (factors, is_label_free) = (factors(found, plan, &ions, notes), plan.is_label_free());
    let tables =
        Tables { precursors, peptides, proteins: Vec::new(), sites, factors, ions, is_label_free };
    let protein = |(group, peptides): (usize, Vec<usize>)| ProteinQuantity {
        group,
        peptides: peptides.len(),
        intensities: tables.of_peptides(&peptides),
    };
    Ok(Tables { proteins: by_group.into_par_iter().map(protein).collect(), ..tables })
}

/// Contaminants do not follow the amount of sample, so they have no say in normalisation.
fn is_native(found: &Identifications, ion: Ion) -> bool {
    let origins = &found.peptides[ion.peptide].origins;
    !found.results.proteins_at(origins).any(|protein| protein.is_contaminant)
}

fn factors(
    found: &Identifications,
    plan: &Plan,
    ions: &[(Ion, Intensities)],
    notes: &mut Vec<String>,
) -> Vec<f64> {
    let rows = Vec::from_iter(ions.iter().filter(|it| is_native(found, it.0)).map(|it| &it.1));
    let samples = &plan.design.samples;
    if !plan.normalise || samples.len() == 1 {
        return vec![1.0; samples.len()];
    }
    if rows.is_empty() {
        notes
            .push("every quantified peptide is a contaminant's, so no sample is normalised".into());
    }
    let factors = match plan.is_label_free() {
        true => normalisation::equal_medians(&rows, samples.len(), 1),
        false => normalisation::equal_totals(&rows, samples.len()),
    };
    for (at, (Sample { name, .. }, raised)) in
        samples.iter().zip(factors.against_usual()).enumerate()
    {
        match raised {
            Some(raised) if raised > MOST_USUAL_FACTOR => notes.push(format!(
                "normalisation multiplies the sample {name:?} by {raised:.0} against the others. If it is \
                 a blank or an unused channel, leave it out with --design, or use --no-normalise"
            )),
            None if rows.iter().any(|row| row.get(at).is_some()) => notes.push(format!(
                "the sample {name:?} shares no precursor with another, so it is not normalised"
            )),
            _ => {}
        }
    }
    if factors.linked.len() > 1 {
        let first = |set: &Vec<usize>| Some(format!("{:?}", samples[*set.iter().min()?].name));
        let firsts = Vec::from_iter(factors.linked.iter().rev().filter_map(first)).join(", ");
        notes.push(format!(
            "the samples fall into sets that no precursor links, so each set is normalised on its \
             own. Their first samples are {firsts}"
        ));
    }
    factors.by_sample.into_iter().map(|factor| factor.unwrap_or(1.0)).collect()
}
