//! Moves the terms of a bound from the bins of their ions to the rows that the kernel reads.

use trellis_core::chemistry::{Alphabet, Resolution};
use trellis_core::viterbi::{label, singly_charged_bins};

use super::Window;

/// No fragment outweighs its peptide by this much, unless a terminus has a negative mass.
const MASS_MARGIN: f64 = 5.0;

/// The terms of a [`crate::scores::LinearBound`] by label, for the candidates in a window. Several for
/// one label add up.
#[inline]
pub(super) fn labelled<'a>(
    terms: &'a [(u32, u8, f64)],
    resolution: Resolution,
    alphabet: &Alphabet,
    window: &Window,
) -> impl Iterator<Item = (u32, f64)> + Clone + use<'a> {
    let has_row = move |term: &&(u32, u8, f64)| term.1 == 1 || resolution == Resolution::Low;
    let last = resolution.bin(window.high() - alphabet.lightest_terminus() + MASS_MARGIN);
    // Labels are folded, so a term that no ion can have would still loosen the bound.
    let is_spread = move |term: &&_| !has_row(term) && singly_charged_bins(term.0)[0] <= last;
    let mut before = (u32::MAX, 0.0);
    let spread = move |&(bin, _, term): &(u32, u8, f64)| {
        let [low, middle, high] = singly_charged_bins(bin).map(|it| label(resolution, it, 1));
        // Neighbouring bins share a label, whose ion is in only one of them.
        let given = if before.0 == bin.wrapping_sub(1) { term.min(before.1) } else { 0.0 };
        before = (bin, term);
        [(low, term - given), (middle, term), (high, term)]
    };
    let own = move |&(bin, charge, term): &(u32, u8, f64)| (label(resolution, bin, charge), term);
    terms.iter().filter(has_row).map(own).chain(terms.iter().filter(is_spread).flat_map(spread))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::{Rng, SeedableRng};
    use trellis_core::chemistry::{IonKind, IonType};

    use super::*;

    #[test]
    fn a_singly_charged_ion_reads_the_terms_of_both_charges_and_of_few_others() {
        let (alphabet, high) = (Alphabet::unmodified(), Resolution::High);
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        // Runs of neighbouring bins, some listed in pieces, and charges in no order.
        let mut terms = Vec::new();
        for (charge, bin) in [1, 2].into_iter().flat_map(|it| (0..60_000).map(move |bin| (it, bin)))
        {
            let pieces = [0, 0, 0, 1, 1, 2][rng.random_range(0..6)];
            terms.extend((0..pieces).map(|_| (bin, charge, rng.random_range(0.1..1.0))));
        }
        terms.rotate_left(20_000);
        let (mut by_bin, mut by_label) = (BTreeMap::new(), BTreeMap::new());
        terms.iter().for_each(|it| *by_bin.entry((it.0, it.1)).or_insert(0.0) += it.2);
        // No label of this window is folded.
        let all = labelled(&terms, high, &alphabet, &Window::of(vec![(0.0, 1100.0)]));
        all.for_each(|(label, term)| *by_label.entry(label).or_insert(0.0) += term);
        let mut sums = [0.0; 2];
        for _ in 0..200_000 {
            let kind = [IonKind::B, IonKind::Y, IonKind::C, IonKind::Z][rng.random_range(0..4)];
            let residues = rng.random_range(1.0..1082.0);
            let bins =
                [1, 2].map(|charge| (high.bin(IonType::new(kind, charge).mz(residues)), charge));
            let plain: f64 = bins.iter().filter_map(|it| by_bin.get(it)).sum();
            let read = by_label.get(&label(high, bins[0].0, 1)).copied().unwrap_or(0.0);
            assert!(read >= plain - 1e-9, "{residues}: {read} is under {plain}");
            sums = [sums[0] + plain, sums[1] + read];
        }
        assert!(sums[1] < 1.2 * sums[0], "{sums:?}");
    }
}
