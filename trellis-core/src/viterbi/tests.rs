//! The kernel and the beam against a plain sum over each peptidoform's ions.

use std::collections::{BTreeMap, BTreeSet};

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::Malformed;
use crate::chemistry::{
    Alphabet, C_TERM, Fragmentation, Fragmenter, Ion, Modification, N_TERM, Peptidoform,
    Resolution, Series, mass,
};
use crate::trellis::tests::{FOLDINGS, Owned, alphabet, alphabet_with, encode, random_bin, view};
use crate::trellis::{Folding, Trellis, graphviz};

fn random_fragmentation(rng: &mut ChaCha8Rng) -> Fragmentation {
    let resolution = *[Resolution::Low, Resolution::High].choose(rng).unwrap();
    let series = *[Series::By, Series::Cz, Series::Bycz].choose(rng).unwrap();
    Fragmentation::new(resolution, series, rng.random_range(2..4))
}

/// The ions that the kernel reads. At high resolution, the singly charged ones stand for the others.
fn read_ions(alphabet: &Alphabet, codes: &[u8], fragmentation: Fragmentation) -> Vec<Ion> {
    let mut ions = Fragmenter::new(alphabet).ions(Peptidoform(codes), fragmentation).to_vec();
    ions.retain(|ion| ion.charge == 1 || fragmentation.resolution == Resolution::Low);
    ions
}

/// The bound of a peptidoform by its definition.
fn plain_bound(alphabet: &Alphabet, codes: &[u8], kernel: &Kernel, lane: usize) -> i16 {
    let fragmentation = kernel.labels.fragmentation();
    let gain = |ion: &Ion| {
        let gain =
            kernel.evidence.row(label(fragmentation.resolution, ion.bin, ion.charge)).0[lane];
        let keeps_negative = (ion.kind, ion.charge) == (fragmentation.series.kinds()[1], 1);
        if keeps_negative { gain } else { gain.max(0) }
    };
    read_ions(alphabet, codes, fragmentation).iter().map(gain).sum()
}

/// The refined bound by its definition, which only low resolution has.
fn plain_refined(alphabet: &Alphabet, codes: &[u8], kernel: &Kernel, lane: usize) -> i16 {
    let (mut fragmentation, deletion) =
        (kernel.labels.fragmentation(), kernel.evidence.deletions.0[lane]);
    fragmentation.max_charge = fragmentation.max_charge.min(kernel.evidence.max_charges[lane]);
    let gain = |ion: &Ion| kernel.evidence.row(label(Resolution::Low, ion.bin, ion.charge)).0[lane];
    let ions = Fragmenter::new(alphabet).spectrum(Peptidoform(codes), fragmentation).to_vec();
    let ending_at = |last: &Ion| {
        let term = |ion: &Ion| {
            if gain(ion) == 0 && ion.bin / 32 < last.bin / 32 { deletion } else { gain(ion) }
        };
        ions.iter().filter(|ion| ion.bin <= last.bin).map(term).sum()
    };
    match fragmentation.resolution {
        Resolution::High => i16::MAX,
        Resolution::Low if deletion == 0 => ions.iter().map(gain).sum(),
        Resolution::Low => ions.iter().map(ending_at).fold(0, i16::max),
    }
}

/// The paths that the exact beam visits with a constant need.
fn visited<T: Table + Default>(
    kernel: Kernel<T>,
    lane: usize,
    need: i16,
) -> Result<Vec<Vec<u8>>, Malformed> {
    let (mut bounds, mut found, mut windows) = (Bounds::default(), Vec::new(), Windows::default());
    bounds.nominal.rows_per_group = usize::MAX;
    windows.open(lane, 0..kernel.trellis.groups());
    let needs = T::pack(|_| need);
    bounds.add(kernel, &windows, &needs)?;
    // Two rounds together must hand out each entry once.
    let cut = T::lane(&bounds.reached_by(kernel.simd, 3), lane).max(need);
    let cut = T::pack(|_| cut);
    for (from, below) in [(&cut, None), (&needs, Some(&cut))] {
        bounds.hand_out(kernel.simd, from, below);
        let visit = |peptidoform: Peptidoform| {
            found.push(peptidoform.0.to_vec());
            need
        };
        let beam = Beam::default().search(&[kernel], &mut bounds, lane, Width::Exact, need, visit);
        beam.map_err(|(_, cause)| cause)?;
    }
    found.sort();
    Ok(found)
}

#[test]
fn the_beam_visits_exactly_the_paths_whose_ions_reach_the_need() {
    let (alphabet, mut evidence) = (alphabet(), Evidence::default());
    for seed in 0..200 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (bin, fragmentation) = (random_bin(seed, &alphabet), random_fragmentation(&mut rng));
        let all: Vec<Vec<u8>> = bin.iter().flat_map(Owned::listed).collect();
        // Odd lanes are like DRIP's, and even ones like XCorr's.
        let deletions = Lanes(std::array::from_fn(|lane| -3 * (lane % 2) as i16));
        evidence.reset(fragmentation.resolution);
        (0..LANES).for_each(|lane| evidence.set_deletion(lane, deletions.0[lane]));
        (0..LANES).step_by(3).for_each(|lane| evidence.set_max_charge(lane, 1));
        assert!(
            (0..labels::HIGH_LABELS as u32).all(|label| evidence.row(label).0 == [0; LANES]),
            "seed {seed}"
        );
        for codes in all.choose_multiple(&mut rng, 8) {
            for ion in Fragmenter::new(&alphabet).ions(Peptidoform(codes), fragmentation) {
                for lane in 0..LANES {
                    let label = label(fragmentation.resolution, ion.bin, ion.charge);
                    evidence.raise(lane, [(label, rng.random_range([-8, 0][lane % 2]..10))]);
                }
            }
        }
        let labels = IonLabels::new(&alphabet, fragmentation);
        for folding in FOLDINGS {
            let (block, _) = encode(&alphabet, &bin, folding);
            for simd in Simd::available() {
                let kernel = Kernel {
                    simd,
                    trellis: view(&block, &alphabet),
                    labels: &labels,
                    evidence: &evidence,
                };
                let lane = rng.random_range(0..LANES);
                let bounds: BTreeMap<&Vec<u8>, i16> = all
                    .iter()
                    .map(|it| {
                        (
                            it,
                            plain_bound(&alphabet, it, &kernel, lane)
                                .min(plain_refined(&alphabet, it, &kernel, lane)),
                        )
                    })
                    .collect();
                let need = bounds[all.choose(&mut rng).unwrap()] + rng.random_range(0..2i16);
                let expected: Vec<Vec<u8>> =
                    bounds.iter().filter(|it| *it.1 >= need).map(|it| it.0.to_vec()).collect();
                assert_eq!(visited(kernel, lane, need).unwrap(), expected, "seed {seed}, {simd:?}");
            }
        }
    }
}

#[test]
fn with_shifted_ions_the_pass_finds_the_best_position_on_any_path() {
    let (alphabet, mut evidence) = (alphabet(), Evidence::default());
    for seed in 0..100 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (bin, fragmentation) = (random_bin(seed, &alphabet), random_fragmentation(&mut rng));
        let all: Vec<Vec<u8>> = bin.iter().flat_map(Owned::listed).collect();
        let ions = |codes: &[u8]| read_ions(&alphabet, codes, fragmentation);
        let label = |ion: &Ion| label(fragmentation.resolution, ion.bin, ion.charge);
        let lane = rng.random_range(0..LANES);
        evidence.reset(fragmentation.resolution);
        for ion in all.choose_multiple(&mut rng, 8).flat_map(|codes| ions(codes)) {
            evidence.raise(lane, [(label(&ion), rng.random_range(-8..10))]);
        }
        let best = |codes: &Vec<u8>| {
            let (ions, length) = (ions(codes), codes.len() as u8 - 2);
            let with_shift_on = |residue: u8| {
                let is_unshifted = |ion: &&Ion| {
                    ion.ordinal < if ion.kind.is_prefix() { residue } else { length + 1 - residue }
                };
                ions.iter()
                    .filter(is_unshifted)
                    .map(|ion| evidence.row(label(ion)).0[lane])
                    .sum::<i16>()
            };
            (1..=length).map(with_shift_on).max().unwrap()
        };
        let need = best(all.choose(&mut rng).unwrap());
        let labels = IonLabels::new(&alphabet, fragmentation).shifted();
        for (folding, simd) in FOLDINGS
            .into_iter()
            .flat_map(|it| Simd::available().into_iter().map(move |simd| (it, simd)))
        {
            let (block, _) = encode(&alphabet, &bin, folding);
            let trellis = view(&block, &alphabet);
            // A shared group is visited whole if any of its paths reaches the need.
            let mut expected = Vec::new();
            for group in 0..trellis.groups() {
                let paths: Vec<Vec<u8>> =
                    trellis.list(group).unwrap().into_iter().map(Vec::from).collect();
                let is_shared =
                    matches!(trellis.group(group), Ok(crate::trellis::Group::Shared(_)));
                let is_whole = is_shared && paths.iter().any(|path| best(path) >= need);
                expected.extend(paths.into_iter().filter(|path| is_whole || best(path) >= need));
            }
            expected.sort();
            let kernel = Kernel { simd, trellis, labels: &labels, evidence: &evidence };
            assert_eq!(visited(kernel, lane, need).unwrap(), expected, "seed {seed}, {simd:?}");
        }
    }
}

/// Modified termini move every prefix and suffix, through a whole bin in all.
#[test]
fn nominal_rows_give_the_sums_of_the_ions() {
    let mut evidence = Evidence::default();
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    evidence.reset(Resolution::Low);
    for (bin, charge, lane) in (0..3000).flat_map(|bin| [(bin, 1, 0), (bin, 2, 0), (bin, 1, 31)]) {
        evidence.raise(lane, [(label(Resolution::Low, bin, charge), rng.random_range(-99..99))]);
    }
    let mut by_nominal_rows = 0;
    for seed in 0..2000 {
        let mut symbols = Vec::from(alphabet());
        for symbol in symbols.iter_mut().filter(|it| [N_TERM, C_TERM].contains(&it.letter)) {
            let mass = rng.random_range(10.0..11.0);
            symbol.modifications =
                vec![Modification { mass, unimod: None, fixed: true, protein_terminal: false }];
        }
        let alphabet: Alphabet = symbols.try_into().unwrap();
        let (block, _) = encode(&alphabet, &random_bin(seed, &alphabet), Folding::Never);
        let fragmentation =
            Fragmentation { resolution: Resolution::Low, ..random_fragmentation(&mut rng) };
        let (trellis, labels) =
            (view(&block, &alphabet), &IonLabels::new(&alphabet, fragmentation));
        let pass = |simd, rows_per_group| {
            let (mut bounds, mut windows) = (Bounds::default(), Windows::default());
            bounds.nominal.rows_per_group = rows_per_group;
            [0, 31].into_iter().for_each(|lane| windows.open(lane, 0..trellis.groups()));
            let kernel = Kernel { simd, trellis, labels, evidence: &evidence };
            bounds.add(kernel, &windows, &Lanes([i16::MIN; LANES])).unwrap();
            bounds
        };
        let by_ion = pass(Simd::best(), 0).sums;
        assert!(!by_ion.is_empty());
        for simd in Simd::available() {
            assert_eq!(pass(simd, usize::MAX).sums, by_ion, "seed {seed}, {simd:?}");
        }
        let codes = trellis.list(0).unwrap().remove(0);
        let [_, residues @ .., c_terminus] = &*codes else { unreachable!() };
        let total = labels.total(mass::units(alphabet.mass(Peptidoform(&codes))));
        let rows = pass(Simd::best(), usize::MAX).nominal;
        let sum = rows.paths(
            lanes::Portable,
            labels.nominal.as_ref().unwrap(),
            *c_terminus,
            total,
            [residues],
        );
        by_nominal_rows += usize::from(sum.is_some());
    }
    assert!((100..1000).contains(&by_nominal_rows), "{by_nominal_rows}");
}

#[test]
fn stretches_become_the_rows_that_raising_gives() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (mut dense, mut plain) = (Evidence::default(), Evidence::default());
    for _ in 0..20 {
        [&mut dense, &mut plain].into_iter().for_each(|it| it.reset(Resolution::Low));
        for (lane, charge) in (0..rng.random_range(1..=LANES)).flat_map(|it| [(it, 1), (it, 2)]) {
            let first = label(Resolution::Low, 0, charge);
            let values = dense.stretch(lane, first, rng.random_range(0..300));
            rng.fill(values);
            plain.raise(lane, (first..).zip(values.iter().copied()));
        }
        dense.transpose();
        for label in 0..labels::LOW_LABELS as u32 {
            assert_eq!(dense.row(label), plain.row(label));
            assert_eq!(
                dense.row(label).0,
                std::array::from_fn(|at| dense.column(at)[label as usize])
            );
        }
    }
}

/// The tests above hold fine evidence to the definition.
#[test]
fn coarse_evidence_visits_the_paths_that_fine_evidence_does() {
    let (alphabet, mut fine) = (alphabet(), Evidence::default());
    let (mut coarse, mut saturated) = (CoarseEvidence::default(), 0);
    for seed in 0..100 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let bin = random_bin(seed, &alphabet);
        let fragmentation =
            Fragmentation { resolution: Resolution::High, ..random_fragmentation(&mut rng) };
        let all: Vec<Vec<u8>> = bin.iter().flat_map(Owned::listed).collect();
        let labels_of = |codes: &Vec<u8>| -> Vec<u32> {
            let ions = read_ions(&alphabet, codes, fragmentation);
            ions.iter().map(|ion| label(Resolution::High, ion.bin, ion.charge)).collect()
        };
        let fed: BTreeSet<u32> = all.choose_multiple(&mut rng, 8).flat_map(labels_of).collect();
        let lane = rng.random_range(0..CoarseEvidence::LANES);
        fine.reset(Resolution::High);
        coarse.reset();
        for (label, at) in fed.into_iter().flat_map(|it| (0..128).map(move |at| (it, at))) {
            let gain = rng.random_range(0..=CoarseEvidence::MOST);
            coarse.set(label, at, gain);
            fine.raise(0, [(label, if at == lane { gain.into() } else { 0 })]);
        }
        let sum = |codes| labels_of(codes).iter().map(|&it| fine.row(it).0[0]).sum::<i16>();
        let is_saturated = all.iter().any(|codes| sum(codes) >= CoarseEvidence::CEILING);
        saturated += usize::from(is_saturated);
        let need = sum(all.choose(&mut rng).unwrap()).min(CoarseEvidence::CEILING);
        let labels = IonLabels::new(&alphabet, fragmentation);
        let labels = &if rng.random() { labels.shifted() } else { labels };
        for folding in FOLDINGS {
            let (block, _) = encode(&alphabet, &bin, folding);
            let trellis = view(&block, &alphabet);
            for simd in Simd::available() {
                let expected = visited(Kernel { simd, trellis, labels, evidence: &fine }, 0, need);
                let found =
                    visited(Kernel { simd, trellis, labels, evidence: &coarse }, lane, need);
                let (expected, mut found) = (expected.unwrap(), found.unwrap());
                // A saturated bound says nothing of the other paths of its group.
                found.retain(|path| !is_saturated || expected.contains(path));
                assert_eq!(found, expected, "seed {seed}, {simd:?}");
            }
        }
    }
    assert!((10..90).contains(&saturated), "{saturated}");
}

/// A shared state stands for exact masses that differ by a rounding error, which can be a bin.
#[test]
fn an_ion_on_the_edge_of_a_bin_is_not_lost() {
    let (mut evidence, mut straddling) = (Evidence::default(), 0);
    for (resolution, nudge) in [Resolution::Low, Resolution::High]
        .into_iter()
        .flat_map(|it| (-4..5).map(move |nudge| (it, nudge)))
    {
        let fragmentation = Fragmentation::new(resolution, Series::By, 2);
        let b2 = |alphabet: &Alphabet, codes: &[u8]| {
            Fragmenter::new(alphabet).ions(Peptidoform(codes), fragmentation)[1]
        };
        let lattice = Owned::new(&alphabet(), "STGGK", [1, 0, 0, 0, 0]);
        let (isomers, ion) = (lattice.listed(), b2(&alphabet(), &lattice.listed()[0]));
        let mass = resolution.bin_start(ion.bin + 1) - ion.mz + mass::from_units(nudge);
        let alphabet = alphabet_with(vec![Modification {
            mass,
            unimod: None,
            fixed: true,
            protein_terminal: false,
        }]);
        straddling += usize::from(b2(&alphabet, &isomers[0]).bin != b2(&alphabet, &isomers[1]).bin);
        let labels = IonLabels::new(&alphabet, fragmentation);
        for (codes, folding) in isomers.iter().flat_map(|it| FOLDINGS.map(|folding| (it, folding)))
        {
            evidence.reset(resolution);
            evidence.raise(0, [(label(resolution, b2(&alphabet, codes).bin, 1), 5)]);
            let (block, _) = encode(&alphabet, std::slice::from_ref(&lattice), folding);
            let kernel = Kernel {
                simd: Simd::best(),
                trellis: view(&block, &alphabet),
                labels: &labels,
                evidence: &evidence,
            };
            assert!(visited(kernel, 0, 5).unwrap().contains(codes), "{resolution:?}, {nudge}");
        }
    }
    assert_eq!(straddling, 2);
}

#[test]
fn a_saturated_bound_loses_no_path() {
    let (alphabet, mut evidence) = (alphabet(), Evidence::default());
    let fragmentation = Fragmentation::new(Resolution::High, Series::By, 2);
    let lattice = Owned::new(&alphabet, "SGSGSK", [1, 0, 0, 0, 0]);
    let isomers = lattice.listed();
    for ion in Fragmenter::new(&alphabet).ions(Peptidoform(&isomers[0]), fragmentation) {
        evidence.raise(0, [(label(Resolution::High, ion.bin, 1), 5000)]);
    }
    let ((block, _), labels) =
        (encode(&alphabet, &[lattice], Folding::Always), IonLabels::new(&alphabet, fragmentation));
    let kernel = Kernel {
        simd: Simd::best(),
        trellis: view(&block, &alphabet),
        labels: &labels,
        evidence: &evidence,
    };
    // The next isomer shares six of those ten ions.
    assert!(visited(kernel, 0, 30_000).unwrap().contains(&isomers[1]));
}

/// As if the checksum had missed the damage.
#[test]
fn a_damaged_trellis_gives_an_error_or_some_paths_but_no_panic() {
    let (alphabet, mut evidence, mut refused) = (alphabet(), Evidence::default(), 0);
    let coarse = CoarseEvidence::default();
    for seed in 0..3000 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (mut block, _) =
            encode(&alphabet, &random_bin(seed % 60, &alphabet), FOLDINGS[seed as usize % 2]);
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut block);
        bytes[rng.random_range(0..bytes.len())] ^= 1 << rng.random_range(0..8);
        let Ok(trellis) = Trellis::from_bytes(bytes, alphabet.symbols().len()) else { continue };
        refused += usize::from(graphviz(&trellis, &alphabet, "damaged").is_err());
        let (fragmentation, simd) = (random_fragmentation(&mut rng), Simd::best());
        let labels = IonLabels::new(&alphabet, fragmentation);
        let labels = &if rng.random() { labels.shifted() } else { labels };
        evidence.reset(fragmentation.resolution);
        let deletion = -rng.random_range(0..2i16);
        (0..LANES).for_each(|lane| evidence.set_deletion(lane, deletion));
        let found = match fragmentation.resolution == Resolution::High && rng.random() {
            true => visited(Kernel { simd, trellis, labels, evidence: &coarse }, 0, 0),
            false => visited(Kernel { simd, trellis, labels, evidence: &evidence }, 0, 0),
        };
        let listed =
            (0..trellis.groups()).flat_map(|group| trellis.list(group).unwrap_or_default());
        for codes in listed.map(Vec::from).chain(found.unwrap_or_default()) {
            assert!(alphabet.sequence(Peptidoform(&codes)).len() >= 2);
        }
    }
    assert!(refused > 2000, "{refused}");
}
