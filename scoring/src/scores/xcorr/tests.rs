use std::collections::BTreeSet;

use trellis_core::chemistry::{Alphabet, Ion};

use super::*;
use crate::scores::simulated::SimulatedQuery;

/// The definition, step by step, on one array of floats.
fn plain_xcorr(query: &Query, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
    let resolution = query.fragmentation.resolution;
    let mut x = vec![0.0f64; resolution.bin(query.mass + 500.0) as usize];
    for peak in query.peaks.iter().filter(|peak| f64::from(peak.mz) < query.mass + PROTON + 50.0) {
        let bin = resolution.bin((f64::from(peak.mz) * 1e4).round() / 1e4) as usize;
        x[bin] = x[bin].max(f64::from(peak.intensity).sqrt());
    }
    let width = x.iter().rposition(|&x| x > 0.0).unwrap() / 10 + 1;
    let largest = |x: &[f64]| x.iter().copied().fold(0.0, f64::max);
    let cut = 0.05 * largest(&x);
    for region in x.chunks_mut(width) {
        let top = largest(region);
        region.iter_mut().for_each(|x| *x = if *x > cut { *x * 50.0 / top } else { 0.0 });
    }
    let at =
        |bin: i64| usize::try_from(bin).ok().and_then(|bin| x.get(bin)).copied().unwrap_or(0.0);
    let y = |bin: i64| match bin {
        ..0 => 0.0,
        _ => at(bin) - ((bin - 75..=bin + 75).map(at).sum::<f64>() - at(bin)) / 150.0,
    };
    let losses = if resolution == Resolution::Low { [17, 18] } else { [851, 901] };
    let (mut seen, mut sum) = (BTreeSet::new(), 0.0);
    for ion in
        fragmenter.ions(peptidoform, query.fragmentation).iter().filter(|ion| seen.insert(ion.bin))
    {
        if ion.bin >= resolution.bin(f64::from(query.peaks.last().unwrap().mz) + 76.0) {
            continue;
        }
        let bin = i64::from(ion.bin);
        sum += y(bin)
            + if ion.charge == 1 { 0.2 * (y(bin - losses[0]) + y(bin - losses[1])) } else { 0.0 };
    }
    0.005 * sum
}

#[test]
fn the_score_is_its_definition_and_stays_under_its_bound() {
    let alphabet = Alphabet::unmodified();
    let (mut fragmenter, mut bound) = (Fragmenter::new(&alphabet), LinearBound::default());
    for seed in 0..150 {
        let example = SimulatedQuery::new(seed, &alphabet);
        let query = example.query();
        let mut xcorr = Xcorr::new(&query);
        xcorr.bound(&mut bound);
        for peptidoform in example.peptidoforms.iter().map(|codes| Peptidoform(codes)) {
            let score = xcorr.score(&mut fragmenter, peptidoform);
            let plain = plain_xcorr(&query, &mut fragmenter, peptidoform);
            assert!((score - plain).abs() < 1e-5, "seed {seed}: {score} is not {plain}");

            let term = |ion: &Ion| {
                let dense = bound.dense[usize::from(ion.charge - 1)].get(ion.bin as usize);
                let listed = bound.terms.iter().filter(|t| (t.0, t.1) == (ion.bin, ion.charge));
                dense.map_or_else(|| listed.fold(0.0, |best, t| t.2 + best), |&t| f64::from(t))
            };
            let limit: f64 =
                fragmenter.spectrum(peptidoform, query.fragmentation).iter().map(term).sum();
            assert!(score <= limit + 1e-5, "seed {seed}: {score} is over {limit}");
        }
    }
}

/// For each residue in turn: the evidence of the ions that do not hold it, and of their complements
/// among the peaks that are mirrored about the precursor.
fn plain_shifted(query: &Query, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> Vec<f64> {
    let (bins, length) = (query.fragmentation.resolution, peptidoform.residues().len());
    let own = Table::new(query, |mz| bins.bin(mz));
    let evidence = |ion: &Ion| {
        let (charge, electron) =
            (f64::from(ion.charge), if ion.kind.is_by_collision() { 0.0 } else { 1.007_825_035 });
        let pair_mz = (query.mass + electron) / charge + 2.0 * PROTON;
        let pair_bin = bins.bin(pair_mz) + 1;
        let bin = |mz: f64| {
            if mz < pair_mz {
                pair_bin - bins.bin(pair_mz - mz)
            } else {
                bins.bin(mz).max(pair_bin)
            }
        };
        let mirrored =
            pair_bin.checked_sub(ion.bin).map_or(0, |at| Table::new(query, bin).intact(at));
        (own.intact(ion.bin) + mirrored) as f64
    };
    let ions = fragmenter.ions(peptidoform, query.fragmentation);
    let gains: Vec<f64> = ions.iter().map(evidence).collect();
    let score = |residue: usize| {
        let is_unshifted = |(ion, _): &(&Ion, &f64)| match ion.kind.is_prefix() {
            true => usize::from(ion.ordinal) < residue,
            false => usize::from(ion.ordinal) <= length - residue,
        };
        ions.iter().zip(&gains).filter(is_unshifted).map(|(_, gain)| gain * UNIT).sum()
    };
    (1..=length).map(score).collect()
}

#[test]
fn the_shifted_score_is_the_best_of_an_enumeration_of_positions() {
    let alphabet = Alphabet::unmodified();
    let mut fragmenter = Fragmenter::new(&alphabet);
    for seed in 0..40 {
        let example = SimulatedQuery::new(seed, &alphabet);
        let (query, xcorr) = (example.query(), ShiftedXcorr::new(&example.query()));
        assert_eq!(xcorr.place(&mut fragmenter, Peptidoform(&example.peptidoforms[0])), None);
        for peptidoform in example.peptidoforms[1..4].iter().map(|codes| Peptidoform(codes)) {
            let plain = plain_shifted(&query, &mut fragmenter, peptidoform);
            for residues in [u128::MAX, 0b101_0100] {
                let allowed = (1..).zip(&plain).filter(|(at, _)| residues >> at & 1 == 1);
                let best = allowed.map(|it| *it.1).fold(f64::MIN, f64::max);
                let (score, shift) =
                    xcorr.place_among(&mut fragmenter, peptidoform, residues).unwrap();
                assert!((score - best).abs() < 1e-9, "seed {seed}: {score} is not {best}");
                assert!((plain[usize::from(shift.residue) - 1] - best).abs() < 1e-9);
            }
        }
    }
}

/// The two bin a shifted ion with other edges, so they are near each other and not equal.
#[test]
fn the_shifted_score_finds_a_substitution_and_nears_the_xcorr_of_the_truth() {
    let alphabet = Alphabet::unmodified();
    let mut fragmenter = Fragmenter::new(&alphabet);
    let (mut placed, mut sums) = (0, [0.0; 2]);
    for seed in 0..100 {
        let example = SimulatedQuery::new(seed, &alphabet);
        let (truth, at) = (&example.peptidoforms[0], 1 + seed as usize % 7);
        let mut changed = truth.clone();
        changed[at] = alphabet.encode("U").unwrap()[1];
        let (score, shift) = ShiftedXcorr::new(&example.query())
            .place(&mut fragmenter, Peptidoform(&changed))
            .unwrap();
        placed += usize::from(usize::from(shift.residue) == at);
        sums[0] += score;
        sums[1] += Xcorr::new(&example.query()).score(&mut fragmenter, Peptidoform(truth));
    }
    assert!(placed > 85 && (0.93..1.07).contains(&(sums[0] / sums[1])), "{placed}, {sums:?}");
}
