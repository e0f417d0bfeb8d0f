//! Scores that count the ions whose bin holds a peak: Morpheus's, and OMSSA's base count.

use trellis_core::chemistry::{Fragmentation, Fragmenter, Ion, Peptidoform};

use super::{Bounded, LinearBound, Query, Scorer};

const MORPHEUS_PEAKS: usize = 400;
const COUNTED_PEAKS: usize = 100;

/// The strongest peaks of a query as `(bin, summed intensity)`, in ascending order.
pub(super) struct StrongBins(pub Vec<(u32, f64)>);

impl StrongBins {
    /// Of peaks that tie for the last place, those of lower m/z stay.
    pub fn new(query: &Query, most_peaks: usize) -> Self {
        let mut bins: Vec<(u32, f64)> = Vec::with_capacity(most_peaks);
        for (_, peak) in spectra::strongest(query.peaks, most_peaks) {
            let bin = query.fragmentation.resolution.bin(f64::from(peak.mz));
            match bins.last_mut() {
                Some(last) if last.0 == bin => last.1 += f64::from(peak.intensity),
                _ => bins.push((bin, f64::from(peak.intensity))),
            }
        }
        Self(bins)
    }

    /// The ions whose bin is here, each with the value of that bin.
    pub fn matches<'a>(&'a self, ions: &'a [Ion]) -> impl Iterator<Item = (&'a Ion, f64)> {
        ions.iter().filter_map(|ion| {
            let at = self.0.binary_search_by_key(&ion.bin, |bin| bin.0).ok()?;
            Some((ion, self.0[at].1))
        })
    }
}

/// A sum of one term for each matched bin.
pub(crate) struct PeakCount {
    terms: StrongBins,
    fragmentation: Fragmentation,
}

impl PeakCount {
    /// The matched ions plus the matched share of the intensity, over the 400 strongest peaks.
    pub fn morpheus(query: &Query) -> Self {
        let mut terms = StrongBins::new(query, MORPHEUS_PEAKS);
        let total: f64 = terms.0.iter().map(|bin| bin.1).sum();
        terms.0.iter_mut().for_each(|bin| bin.1 = 1.0 + bin.1 / total);
        Self { terms, fragmentation: query.fragmentation }
    }

    /// The matched ions, over the 100 strongest peaks.
    pub fn matched_peaks(query: &Query) -> Self {
        let mut terms = StrongBins::new(query, COUNTED_PEAKS);
        terms.0.iter_mut().for_each(|bin| bin.1 = 1.0);
        Self { terms, fragmentation: query.fragmentation }
    }
}

impl Scorer for PeakCount {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        let ions = fragmenter.spectrum(peptidoform, self.fragmentation);
        self.terms.matches(ions).fold(0.0, |sum, (_, term)| sum + term)
    }
}

impl Bounded for PeakCount {
    fn bound(&self, bound: &mut LinearBound) {
        (bound.offset, bound.deletion) = (0.0, 0.0);
        bound.terms.clear();
        bound.dense.iter_mut().for_each(Vec::clear);
        for charge in 1..=self.fragmentation.max_charge {
            bound.terms.extend(self.terms.0.iter().map(|&(bin, term)| (bin, charge, term)));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use trellis_core::chemistry::Alphabet;

    use super::*;
    use crate::scores::simulated::SimulatedQuery;

    #[test]
    fn scores_and_bounds_agree_with_a_plain_count() {
        let alphabet = Alphabet::unmodified();
        let mut fragmenter = Fragmenter::new(&alphabet);
        let mut bound = LinearBound::default();
        for seed in 0..100 {
            let example = SimulatedQuery::new(seed, &alphabet);
            let (query, fragmentation) = (example.query(), example.fragmentation);
            let morpheus = (PeakCount::morpheus(&query), 400, 1.0);
            for (mut scorer, most, weight) in
                [morpheus, (PeakCount::matched_peaks(&query), 100, 0.0)]
            {
                let peaks = example.strongest(most);
                let total: f64 = peaks.iter().map(|peak| f64::from(peak.intensity)).sum();
                scorer.bound(&mut bound);
                for peptidoform in
                    example.peptidoforms.iter().map(|peptidoform| Peptidoform(peptidoform))
                {
                    let ions = fragmenter.spectrum(peptidoform, fragmentation).to_vec();
                    let (mut matched, mut share) = (BTreeSet::new(), 0.0);
                    for peak in &peaks {
                        let bin = fragmentation.resolution.bin(f64::from(peak.mz));
                        if ions.iter().any(|ion| ion.bin == bin) {
                            matched.insert(bin);
                            share += f64::from(peak.intensity) / total;
                        }
                    }
                    let plain = matched.len() as f64 + weight * share;
                    assert!((scorer.score(&mut fragmenter, peptidoform) - plain).abs() < 1e-9);

                    let term = |ion: &Ion| {
                        let is_own = |t: &&(u32, u8, f64)| (t.0, t.1) == (ion.bin, ion.charge);
                        bound.terms.iter().find(is_own).map(|t| t.2)
                    };
                    assert!((ions.iter().filter_map(term).sum::<f64>() - plain).abs() < 1e-9);
                }
            }
        }
    }
}
