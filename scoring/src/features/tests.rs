//! Look-ups against plain scans, and the evidence for simulated spectra.

use rand::{Rng, SeedableRng};
use search_settings::FragmentTolerance::{Auto, Da, Ppm};
use trellis_core::chemistry::{Fragmentation, Fragmenter, IonKind, IonType, Resolution, Series};

use super::*;
use crate::scores::simulated::{SimulatedQuery, phospho_alphabet, with_modification};
use spectra::Peak;

fn describe(
    query: &Query,
    alphabet: &Alphabet,
    hits: &[(Peptidoform, f64)],
    top: usize,
) -> Vec<Option<Features>> {
    let (table, losses) = (&PeakTable::new(query), &Losses::new(alphabet));
    Describer { query, table, alphabet, losses }.describe(&Contender::plain(hits, top), Some)
}

#[test]
fn the_table_finds_what_a_scan_finds() {
    let alphabet = Alphabet::unmodified();
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for seed in 0..200 {
        let example = SimulatedQuery::new(seed, &alphabet);
        let tolerances = [Auto, Ppm(1.0), Ppm(200.0), Da(0.005), Da(0.65)];
        let table = PeakTable::with_tolerance(&example.query(), tolerances[seed as usize % 5]);
        let peaks = table.peaks();
        for (peak, loss) in peaks.iter().zip([8.5, 18.0, 28.0].into_iter().cycle()) {
            let mz = peak.mz + loss + rng.random_range(-0.7..0.7) * table.tolerance(peak.mz + loss);
            let (centre, reach) = (mz - loss, table.pair_tolerance(mz));
            let plain =
                peaks.iter().position(|it| (centre - reach..=centre + reach).contains(&it.mz));
            assert_eq!(table.beside(mz, -loss), plain, "seed {seed}");
        }
        for peak in peaks {
            let stronger = || peaks.iter().filter(|other| other.height > peak.height);
            let nearby = stronger().filter(|other| (other.mz - peak.mz).abs() <= 50.0);
            assert_eq!(usize::from(peak.depth), nearby.count());
            assert!(usize::from(peak.rank).abs_diff(stronger().count().min(255)) <= 1);
        }
        let beside = peaks
            .iter()
            .map(|peak| peak.mz + rng.random_range(-1.2..1.2) * table.tolerance(peak.mz));
        for mz in beside.chain([-5.0, 0.0, 1e9]) {
            let window = mz - table.tolerance(mz)..=mz + table.tolerance(mz);
            let plain = (0..peaks.len()).filter(|&at| window.contains(&peaks[at].mz));
            assert!(plain.clone().count() == 0 || table.may_have(mz));
            assert!(table.near(mz).map(|(at, _)| at).eq(plain), "seed {seed}, m/z {mz}");
        }
    }
}

#[test]
fn a_ladder_has_the_peaks_that_its_ions_find_one_by_one() {
    let (alphabet, mut matched) = (Alphabet::unmodified(), 0);
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for seed in 0..300 {
        let example = SimulatedQuery::new(seed, &alphabet);
        let query = example.query();
        let (table, total) = (PeakTable::with_tolerance(&query, Da(0.65)), query.mass as f32);
        let cleavages = seed as usize % trellis_core::chemistry::mass::MAX_PEPTIDE_LENGTH;
        let prefixes = Vec::from_iter((0..cleavages).map(|_| rng.random_range(0.0..total)));
        let (mut plain, mut taken) = (Vec::new(), Vec::new());
        for ion_type in query.ion_types() {
            for (cleavage, &prefix) in (0..).zip(&prefixes) {
                let mz = ion_type.mz_at(prefix, total);
                if let Some((_, at)) = table.best_near(ion_type, mz, |at| taken.contains(&at)) {
                    taken.push(at);
                    plain.push((cleavage, ion_type, table.peaks()[at].rank));
                }
            }
        }
        let mut padded = prefixes.clone();
        let found = Ladder::new(&table, &query, &mut padded, total).matches;
        assert!(found.iter().map(|it| (it.cleavage, it.ion_type, it.rank)).eq(plain), "{seed}");
        assert_eq!(padded, prefixes);
        matched += found.len();
    }
    assert!(matched > 2000, "{matched}");
}

#[test]
fn a_match_names_an_ion_of_the_fragmenter_and_a_peak_of_its_own() {
    let alphabet = Alphabet::unmodified();
    for seed in 0..60 {
        let example = SimulatedQuery::new(seed, &alphabet);
        let hits: Vec<_> = example
            .peptidoforms
            .iter()
            .map(|peptidoform| (Peptidoform(peptidoform), 0.0))
            .collect();
        let all: Vec<Features> =
            describe(&example.query(), &alphabet, &hits, 99).into_iter().flatten().collect();
        assert_eq!(all.len(), hits.len());
        assert!(all[1..].iter().all(|wrong| wrong.fixed_score() < all[0].fixed_score()), "{seed}");

        let fragmentation = Fragmentation { max_charge: 2, ..example.fragmentation };
        for (&(peptidoform, _), features) in hits.iter().zip(&all) {
            assert!(features.suits(peptidoform));
            let ions = Fragmenter::new(&alphabet).ions(peptidoform, fragmentation).to_vec();
            let peak = |found: &IonMatch| {
                let (kind, charge) =
                    (found.ion_type.kind(), 1 + u8::from(found.ion_type.is_doubly_charged()));
                let before = found.cleavage + 1;
                let ordinal = if kind.is_prefix() {
                    before
                } else {
                    peptidoform.residues().len() as u8 - before
                };
                let ion = ions
                    .iter()
                    .find(|ion| (ion.kind, ion.charge, ion.ordinal) == (kind, charge, ordinal));
                let mz = ion.unwrap().mz as f32 + found.error_th();
                let distance = |at: &usize| (example.peaks[*at].mz - mz).abs();
                let nearest =
                    (0..example.peaks.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
                nearest.filter(|at| distance(at) < 5e-4).unwrap()
            };
            let peaks: std::collections::BTreeSet<usize> =
                features.matches.iter().map(peak).collect();
            assert!(
                peaks.len() == features.matches.len() || fragmentation.series == Series::Bycz,
                "{seed}"
            );
        }
    }
}

#[test]
fn more_hits_or_a_larger_top_change_no_eligible_candidate() {
    let alphabet = Alphabet::unmodified();
    for seed in 0..30 {
        let example = SimulatedQuery::new(seed, &alphabet);
        let hits: Vec<_> = example
            .peptidoforms
            .iter()
            .rev()
            .map(|peptidoform| (Peptidoform(peptidoform), 0.5))
            .collect();
        let eligible = |hits: &[(Peptidoform, f64)], top| -> Vec<Features> {
            let all = describe(&example.query(), &alphabet, hits, top).into_iter().flatten();
            all.filter(|features| features.is_eligible).collect()
        };
        assert_eq!(eligible(&hits[..SHORTLIST], 1), eligible(&hits, hits.len()));
    }
}

#[test]
fn a_later_list_far_behind_an_earlier_one_has_no_eligible_candidate() {
    let alphabet = Alphabet::unmodified();
    for seed in 0..30 {
        let example = SimulatedQuery::new(seed, &alphabet);
        let query = &example.query();
        let (table, losses) = (&PeakTable::new(query), &Losses::new(&alphabet));
        let describer = Describer { query, table, alphabet: &alphabet, losses };
        let [right, wrong] = [(0, 4.0), (1, 0.5)].map(|(at, xcorr)| {
            Contender::plain(&[(Peptidoform(&example.peptidoforms[at]), xcorr)], 1)
        });
        let are_eligible = |lists: [&[Contender]; 2], competes: fn(usize) -> Option<usize>| {
            let mut standard = Standard::default();
            let first = describer.describe_after(&mut standard, lists[0], competes);
            let second = describer.describe_after(&mut standard, lists[1], Some);
            [first, second].map(|features| features[0].as_ref().unwrap().is_eligible)
        };
        assert_eq!(are_eligible([&right, &wrong], Some), [true, false]);
        assert_eq!(are_eligible([&wrong, &right], Some), [true, true]);
        assert_eq!(are_eligible([&right, &wrong], |_| None), [false, true]);
    }
}

#[test]
fn neighbours_set_the_flags_of_a_peak() {
    let alphabet = Alphabet::unmodified();
    let codes = alphabet.encode("PEFK").unwrap();
    let peaks =
        [(120.0808, 50.0), (199.1077, 30.0), (227.1026, 90.0), (228.106, 9.0), (294.1812, 99.0)];
    let peaks = peaks.map(|(mz, intensity)| Peak { mz, intensity });
    let fragmentation = Fragmentation::new(Resolution::High, Series::By, 1);
    let query = Query {
        peaks: &peaks,
        charge: 1,
        mass: alphabet.mass(Peptidoform(&codes)),
        fragmentation,
        limits: Default::default(),
        simd: trellis_core::viterbi::Simd::best(),
    };
    let describe = |query: &Query| {
        describe(query, &alphabet, &[(Peptidoform(&codes), 1.0)], 1).remove(0).unwrap()
    };

    let features = describe(&query);
    let found: Vec<_> =
        features.matches.iter().map(|m| (m.ion_type.kind(), m.cleavage, m.flags)).collect();
    assert_eq!(found, [(IonKind::Y, 1, 0), (IonKind::B, 1, flag::HAS_ISOTOPE | flag::HAS_A_ION)]);
    assert!(
        features.explained > 0.99
            && features.immonium_own > 0.0
            && features.immonium_foreign == 0.0
    );
    assert!(describe(&Query { peaks: &[], ..query }).fixed_score().is_finite());
}

#[test]
fn phosphoric_acid_is_lost_from_serine_and_from_a_decoy_site_but_not_from_tyrosine() {
    let (alphabet, _) = phospho_alphabet();
    let plain = alphabet.encode("GASYK").unwrap();
    let [on_a, on_s, on_y] = [2, 3, 4].map(|at| with_modification(&alphabet, &plain, at));
    let mass = alphabet.mass(Peptidoform(&on_s));
    // The precursor and b4, each less H3PO4.
    let peaks = [(mass / 2.0 + 1.007_276 - 48.988_448) as f32, 361.1506];
    let peaks = peaks.map(|mz| Peak { mz, intensity: 50.0 });
    let fragmentation = Fragmentation::new(Resolution::High, Series::By, 2);
    let query = Query {
        peaks: &peaks,
        charge: 2,
        mass,
        fragmentation,
        limits: Default::default(),
        simd: trellis_core::viterbi::Simd::best(),
    };
    let hits = [&on_s, &on_a, &on_y].map(|codes| (Peptidoform(codes), 1.0));
    let found = describe(&query, &alphabet, &hits, 3).into_iter().flatten().map(|it| {
        [it.loss_gain, it.precursor_loss_own, it.precursor_loss_foreign].map(|value| value > 0.0)
    });
    assert!(found.eq([[true, true, false], [true, true, false], [false, false, true]]));
}

#[test]
fn triply_charged_ions_count_within_the_tolerance() {
    let alphabet = Alphabet::unmodified();
    let codes = alphabet.encode("GASHYKPEHFLAEGK").unwrap();
    let peptidoform = Peptidoform(&codes);
    let mut prefixes = Vec::new();
    let total = alphabet.cleavages(peptidoform, None, &mut prefixes);
    let y = |&prefix: &f32| IonType::new(IonKind::Y, 1).mz_at(prefix, total);
    let triply = |mz: f32| Peak { mz: (mz + 2.0 * 1.007276) / 3.0 + 0.006, intensity: 1.0 };
    let peaks: Vec<Peak> = prefixes[..3].iter().rev().map(y).map(triply).collect();
    let gain = |charge, tolerance: &str| {
        let fragmentation = Fragmentation::new(Resolution::High, Series::By, charge);
        let query = &Query {
            peaks: &peaks,
            charge,
            mass: alphabet.mass(peptidoform),
            fragmentation,
            limits: Default::default(),
            simd: trellis_core::viterbi::Simd::best(),
        };
        let table = &PeakTable::with_tolerance(query, tolerance.parse().unwrap());
        let describer =
            Describer { query, table, alphabet: &alphabet, losses: &Losses::new(&alphabet) };
        let described = describer.describe(&Contender::plain(&[(peptidoform, 1.0)], 1), Some);
        described[0].as_ref().unwrap().high_charge_gain
    };
    assert!(gain(4, "auto") > 3.0 && gain(3, "0.02Da") > 3.0 && gain(4, "40ppm") > 3.0);
    assert_eq!([gain(2, "auto"), gain(4, "0.005Da"), gain(4, "5ppm")], [0.0; 3]);
}
