//! Marginals against an enumeration, and the sites of simulated spectra.

use std::convert::Infallible;

use rand::{Rng, SeedableRng};
use spectra::Peak;
use trellis_core::chemistry::{Alphabet, Fragmentation, Fragmenter, Resolution, Series, Symbol};

use super::*;
use crate::features::{Losses, PeakTable};
use crate::scores::Query;
use crate::scores::simulated::{phospho_alphabet, with_modification};

fn isomers(modifications: &VariableModifications, codes: &[u8]) -> Option<Isomers> {
    modifications.isomers(Peptidoform(codes), || Ok::<_, Infallible>([false; 2])).unwrap()
}

/// Every way to place the lattice's modifications, as the numbers of its choices.
fn placements(lattice: Lattice) -> Vec<Vec<usize>> {
    let subsets = (0..1u32 << lattice.choices.len()).map(|bits| {
        (0..lattice.choices.len()).filter(|at| bits >> at & 1 == 1).collect::<Vec<_>>()
    });
    let fits = |taken: &Vec<usize>| {
        let choices = || taken.iter().map(|&at| lattice.choices[at]);
        let count = |at| choices().filter(|choice| choice.modification == at).count() as u8;
        choices().is_sorted_by(|a, b| a.position < b.position)
            && (0..).zip(lattice.counts).all(|(at, &wanted)| count(at) == wanted)
    };
    subsets.filter(fits).collect()
}

/// Each of a peptidoform's ions with this chance, among noise.
fn peaks(
    alphabet: &Alphabet,
    query: &Query,
    codes: &[u8],
    chance: f64,
    rng: &mut impl Rng,
) -> Vec<Peak> {
    let mut fragmenter = Fragmenter::new(alphabet);
    let ions = fragmenter.ions(Peptidoform(codes), query.fragmentation).iter();
    let with_loss =
        ions.flat_map(|ion| [(ion.mz, chance), (ion.mz - 97.976_896, chance * (1.0 - chance))]);
    let mut all: Vec<f64> = with_loss.filter(|it| rng.random_bool(it.1)).map(|it| it.0).collect();
    all.extend((0..20).map(|_| rng.random_range(50.0..query.mass)));
    all.retain(|&mz| mz > 0.0);
    all.sort_by(f64::total_cmp);
    all.into_iter()
        .map(|mz| Peak { mz: mz as f32, intensity: rng.random_range(1.0..99.0) })
        .collect()
}

#[test]
fn marginals_equal_an_enumeration() {
    let (alphabet, rules) = phospho_alphabet();
    let (modifications, losses) =
        (VariableModifications::new(&alphabet, &rules), Losses::new(&alphabet));
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let (mut doubtful, mut without_spare_place) = (0, 0);
    for _ in 0..400 {
        let letters =
            (0..rng.random_range(2..10)).map(|_| b"STYAMMGK"[rng.random_range(0..8)] as char);
        let mut codes = alphabet.encode(&letters.collect::<String>()).unwrap();
        for _ in 0..rng.random_range(1..5) {
            codes = with_modification(&alphabet, &codes, rng.random_range(0..codes.len()));
        }
        let Some(isomers) = isomers(&modifications, &codes) else { continue };
        let resolution = [Resolution::Low, Resolution::High][rng.random_range(0..2)];
        let charge = rng.random_range(1..4);
        let fragmentation = Fragmentation::new(
            resolution,
            [Series::By, Series::Bycz][rng.random_range(0..2)],
            charge,
        );
        let query = Query {
            peaks: &[],
            charge,
            mass: alphabet.mass(Peptidoform(&codes)),
            fragmentation,
            limits: Default::default(),
            simd: trellis_core::viterbi::Simd::best(),
        };
        let peaks = peaks(&alphabet, &query, &codes, 0.2, &mut rng);
        let query = &Query { peaks: &peaks, ..query };
        let spectrum = Describer {
            query,
            table: &PeakTable::new(query),
            alphabet: &alphabet,
            losses: &losses,
        };

        let Isomers { plain, counts, choices, .. } = &isomers;
        let passes = Passes::new(Lattice { codes: plain, counts, choices });
        let moving = Moving::all(spectrum, &isomers);
        let evidence = Evidence::new(spectrum, &passes, None, &moving);
        let weight = |taken: &Vec<usize>| {
            let (mut left, mut sum) = (passes.vectors.full(), 0.0);
            for position in 0..plain.len() {
                for &at in taken.iter().filter(|&&at| usize::from(choices[at].position) == position)
                {
                    left = passes.vectors.after(left, choices[at]).unwrap();
                    sum += evidence.link(choices[at]);
                }
                sum += evidence.state(position, left);
            }
            sum.exp()
        };
        let all = placements(passes.lattice);
        let total: f64 = all.iter().map(weight).sum();
        for (at, site) in sites(&isomers, None, || spectrum).iter().enumerate() {
            let expected =
                all.iter().filter(|it| it.contains(&at)).map(weight).sum::<f64>() / total;
            assert!((f64::from(site.probability) - expected).abs() < 1e-6, "{codes:?}");
            doubtful += usize::from((0.05..0.95).contains(&expected));
        }
        without_spare_place += usize::from(all.len() == 1 && all[0].len() == choices.len());
    }
    assert!(doubtful > 200 && without_spare_place > 0, "{doubtful}, {without_spare_place}");
}

#[test]
fn ions_between_two_sites_decide_and_without_them_the_sites_share() {
    let (alphabet, rules) = phospho_alphabet();
    let (modifications, losses) =
        (VariableModifications::new(&alphabet, &rules), Losses::new(&alphabet));
    let plain = alphabet.encode("GVSLETPK").unwrap();
    let [truth, other] = [6, 3].map(|at| with_modification(&alphabet, &plain, at));
    let fragmentation = Fragmentation::new(Resolution::High, Series::By, 2);
    let blank = Query {
        peaks: &[],
        charge: 2,
        mass: alphabet.mass(Peptidoform(&truth)),
        fragmentation,
        limits: Default::default(),
        simd: trellis_core::viterbi::Simd::best(),
    };
    let peaks =
        peaks(&alphabet, &blank, &truth, 1.0, &mut rand_chacha::ChaCha8Rng::seed_from_u64(1));
    for (query, expected, of_shift) in [
        (&blank, [(3, 50), (6, 50)], &[1, 2, 3, 4, 5, 6, 7, 8][..]),
        (&Query { peaks: &peaks, ..blank }, [(3, 0), (6, 100)], &[6]),
    ] {
        let spectrum = Describer {
            query,
            table: &PeakTable::new(query),
            alphabet: &alphabet,
            losses: &losses,
        };
        for codes in [&truth, &other] {
            let found = sites(&isomers(&modifications, codes).unwrap(), None, || spectrum);
            let percent = |site: &Site| (site.position, (site.probability * 100.0).round() as u8);
            assert!(found.iter().map(percent).eq(expected), "{found:?}");
        }
        let best = |residue| {
            shift_sites(spectrum, Peptidoform(&plain), Shift { residue, mass: 79.966_331 })
        };
        assert_eq!(&*best(6), of_shift);
        assert!(best(1).contains(&1) && best(1).contains(&6));
    }
}

#[test]
fn a_protein_terminus_is_a_site_only_where_the_peptide_has_one() {
    let rules = ["Acetyl@K", "Acetyl@protein-nterm"].map(|rule| rule.parse().unwrap());
    let acetyl = |letter, protein_terminal| {
        let modification = trellis_core::chemistry::Modification {
            mass: 42.010565,
            unimod: None,
            fixed: false,
            protein_terminal,
        };
        Symbol { letter, modifications: vec![modification] }
    };
    let symbols =
        [Alphabet::unmodified().symbols(), &[acetyl(b'K', false), acetyl(b'n', true)]].concat();
    let alphabet = Alphabet::try_from(symbols).unwrap();
    let codes = with_modification(&alphabet, &alphabet.encode("GKAKR").unwrap(), 2);
    for (starts, expected) in [(false, &[2, 4][..]), (true, &[0, 2, 4])] {
        let ends = || Ok::<_, Infallible>([starts, false]);
        let found =
            VariableModifications::new(&alphabet, &rules).isomers(Peptidoform(&codes), ends);
        assert!(found.unwrap().unwrap().choices.iter().map(|it| &it.position).eq(expected));
    }
}
