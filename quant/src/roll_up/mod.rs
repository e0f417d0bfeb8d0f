//! From precursors by sample to peptides, sites and protein groups by sample.

mod fractions;
mod groups;
mod maxlfq;
mod normalisation;
mod sites;

use std::collections::BTreeMap;
use std::io;

use confidence::Identifications;
use rayon::prelude::*;

use crate::admitted::{Admitted, Ion};
use crate::{Intensities, Plan, Sample};

pub(crate) use fractions::sum_fractions;
pub use sites::SiteQuantity;

/// A sample that normalisation raises so many times more than most is probably empty.
const MOST_USUAL_FACTOR: f64 = 10.0;

/// The intensities of each ion by sample, with fractions summed.
pub(crate) type Ions = BTreeMap<Ion, Intensities>;

/// Quantities by sample. Only targets have rows, best first.
#[derive(Debug, Default)]
pub struct Tables {
    /// Without the samples' `factors`.
    pub precursors: Vec<PrecursorQuantity>,
    /// Normalised.
    pub peptides: Vec<PeptideQuantity>,
    /// Normalised.
    pub proteins: Vec<ProteinQuantity>,
    /// Normalised, and in order of group and position.
    pub sites: Vec<SiteQuantity>,
    /// What normalisation multiplied each sample by.
    pub factors: Vec<f64>,
}

/// A peptidoform at one charge.
#[derive(Debug)]
pub struct PrecursorQuantity {
    /// A position in [`Identifications::peptides`].
    pub peptide: usize,
    /// From 1.
    pub charge: u8,
    /// As in [`PeptideQuantity`].
    pub group: Option<usize>,
    /// By sample.
    pub intensities: Intensities,
}

/// A peptidoform.
#[derive(Debug)]
pub struct PeptideQuantity {
    /// A position in [`Identifications::peptides`].
    pub peptide: usize,
    /// The position in [`Identifications::proteins`] of the group that it counts for, if any.
    pub group: Option<usize>,
    /// By sample.
    pub intensities: Intensities,
}

/// A protein group.
#[derive(Debug)]
pub struct ProteinQuantity {
    /// A position in [`Identifications::proteins`].
    pub group: usize,
    /// How many peptidoforms its quantities come from.
    pub peptides: usize,
    /// By sample.
    pub intensities: Intensities,
}

pub(crate) fn tables(
    found: &Identifications,
    admitted: &Admitted,
    plan: &Plan,
    ions: Ions,
    notes: &mut Vec<String>,
) -> io::Result<Tables> {
    let mut ions: Vec<(Ion, Intensities)> =
        ions.into_iter().filter(|it| it.1.present() > 0).collect();
    let samples = plan.design.samples.len();
    if ions.is_empty() {
        return Ok(Tables { factors: vec![1.0; samples], ..Tables::default() });
    }
    let unique_to = groups::of_peptides(found);
    let group_of = groups::passing(found, &unique_to, plan.fdr, notes);
    let precursor = |same: &[(Ion, Intensities)]| {
        let Ion { peptide, charge, .. } = same[0].0;
        let intensities = Intensities::sum(&rows(same), samples);
        PrecursorQuantity { peptide, charge, group: group_of[peptide], intensities }
    };
    let by_precursor = ions.chunk_by(|a, b| (a.0.peptide, a.0.charge) == (b.0.peptide, b.0.charge));
    let precursors = by_precursor.map(precursor).collect();

    let factors = factors(found, plan, &ions, notes);
    ions.iter_mut().for_each(|(_, row)| row.scale(&factors));
    let combine = if plan.is_label_free() { maxlfq::profile } else { Intensities::sum };
    let by_peptide: Vec<_> = ions.chunk_by(|a, b| a.0.peptide == b.0.peptide).collect();
    let peptide = |same: &&[(Ion, Intensities)]| {
        let (peptide, intensities) = (same[0].0.peptide, combine(&rows(same), samples));
        PeptideQuantity { peptide, group: group_of[peptide], intensities }
    };
    let mut by_group = BTreeMap::<usize, Vec<_>>::new();
    for same in &by_peptide {
        if let Some(group) = group_of[same[0].0.peptide] {
            by_group.entry(group).or_default().push(rows(same));
        }
    }
    let protein = |(group, peptides): (usize, Vec<Vec<&Intensities>>)| {
        let intensities = combine(&peptides.concat(), samples);
        ProteinQuantity { group, peptides: peptides.len(), intensities }
    };
    let ions_of = |peptide: usize| {
        Some(by_peptide[by_peptide.binary_search_by_key(&peptide, |it| it[0].0.peptide).ok()?])
    };
    let mut sites = sites::localised(found, admitted, |it| ions_of(it).and(unique_to[it]))?;
    sites.par_iter_mut().for_each(|site| {
        let ions = site.peptides.iter().filter_map(|&peptide| ions_of(peptide));
        site.intensities = combine(&ions.flat_map(rows).collect::<Vec<_>>(), samples);
    });
    Ok(Tables {
        precursors,
        sites,
        peptides: by_peptide.par_iter().map(peptide).collect(),
        proteins: by_group.into_par_iter().map(protein).collect(),
        factors,
    })
}

fn rows(ions: &[(Ion, Intensities)]) -> Vec<&Intensities> {
    ions.iter().map(|ion| &ion.1).collect()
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
