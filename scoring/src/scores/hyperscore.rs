//! X!Tandem's hyperscore, as a natural logarithm.

use trellis_core::chemistry::{Fragmentation, Fragmenter, Peptidoform};

use super::peak_counts::StrongBins;
use super::{Query, Scorer};

const MOST_PEAKS: usize = 100;

/// `ln((1 + matched intensity) * prefix matches! * suffix matches!)` over the 100 strongest peaks,
/// with the strongest bin scaled to 100.
pub(crate) struct Hyperscore {
    bins: StrongBins,
    fragmentation: Fragmentation,
}

impl Hyperscore {
    pub fn new(query: &Query) -> Self {
        let mut bins = StrongBins::new(query, MOST_PEAKS);
        let strongest = bins.0.iter().fold(0.0, |max, bin| bin.1.max(max));
        bins.0.iter_mut().for_each(|bin| bin.1 *= 100.0 / strongest);
        Self { bins, fragmentation: query.fragmentation }
    }
}

impl Scorer for Hyperscore {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        let (mut intensity, mut counts, mut factorials) = (1.0, [0.0; 2], 1.0);
        for (ion, height) in self.bins.matches(fragmenter.spectrum(peptidoform, self.fragmentation))
        {
            let count = &mut counts[usize::from(ion.kind.is_prefix())];
            *count += 1.0;
            // At most 100!, which an `f64` holds.
            factorials *= *count;
            intensity += height;
        }
        libm::log(intensity * factorials)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use trellis_core::chemistry::Alphabet;

    use super::*;
    use crate::scores::simulated::SimulatedQuery;

    #[test]
    fn it_agrees_with_the_definition() {
        let alphabet = Alphabet::unmodified();
        let mut fragmenter = Fragmenter::new(&alphabet);
        for seed in 0..100 {
            let example = SimulatedQuery::new(seed, &alphabet);
            let fragmentation = example.fragmentation;
            let mut bins = BTreeMap::<u32, f64>::new();
            for peak in example.strongest(100) {
                *bins.entry(fragmentation.resolution.bin(peak.mz.into())).or_default() +=
                    f64::from(peak.intensity);
            }
            let strongest = bins.values().copied().fold(0.0, f64::max);
            let mut scorer = Hyperscore::new(&example.query());
            for peptidoform in
                example.peptidoforms.iter().map(|peptidoform| Peptidoform(peptidoform))
            {
                let mut ions = fragmenter.spectrum(peptidoform, fragmentation).to_vec();
                ions.retain(|ion| bins.contains_key(&ion.bin));
                let dot: f64 = ions.iter().map(|ion| 100.0 * bins[&ion.bin] / strongest).sum();
                let prefixes = ions.iter().filter(|ion| ion.kind.is_prefix()).count();
                let ln_factorial = |n: usize| libm::lgamma(n as f64 + 1.0);
                let plain =
                    dot.ln_1p() + ln_factorial(prefixes) + ln_factorial(ions.len() - prefixes);
                assert!((scorer.score(&mut fragmenter, peptidoform) - plain).abs() < 1e-9);
            }
        }
    }
}
