use std::collections::BTreeSet;

use trellis_core::chemistry::Alphabet;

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
                let listed = bound.terms.iter().filter(|term| term.0 == ion.bin);
                dense.map_or_else(|| listed.fold(0.0, |best, t| t.2 + best), |&t| f64::from(t))
            };
            let limit: f64 =
                fragmenter.spectrum(peptidoform, query.fragmentation).iter().map(term).sum();
            assert!(score <= limit + 1e-5, "seed {seed}: {score} is over {limit}");
        }
    }
}
