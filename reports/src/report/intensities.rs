//! The samples of a quantified search, as the report compares them.

use serde::Serialize;

use quant::{Comparison, Quantities, SampleFigures};

#[derive(Serialize)]
pub(super) struct Samples<'a> {
    rows: &'static str,
    samples: Vec<Sample<'a>>,
    /// As in [`Comparison`].
    correlations: Vec<Vec<Option<f32>>>,
}

#[derive(Serialize)]
struct Sample<'a> {
    name: &'a str,
    condition: &'a str,
    channel: Option<&'a str>,
    factor: f32,
    quantified: usize,
    percentiles: Option<[f32; 5]>,
    correlation: Option<f32>,
}

impl<'a> Samples<'a> {
    pub fn new(quantities: &'a Quantities) -> Self {
        let Comparison { by_peptide, samples, correlations } = Comparison::of(quantities);
        let narrow = |value: Option<f64>| value.map(|value| value as f32);
        let sample = |(at, figures): (usize, SampleFigures)| Sample {
            name: &quantities.samples[at].name,
            condition: &quantities.samples[at].condition,
            channel: quantities.samples[at].channel,
            factor: quantities.tables.factors[at] as f32,
            quantified: figures.quantified,
            percentiles: figures.percentiles.map(|all| all.map(|value| value as f32)),
            correlation: narrow(figures.correlation),
        };
        Self {
            rows: if by_peptide { "peptides" } else { "protein groups" },
            samples: samples.into_iter().enumerate().map(sample).collect(),
            correlations: (correlations.into_iter())
                .map(|row| row.into_iter().map(narrow).collect())
                .collect(),
        }
    }
}
