//! The rescorer on simulated searches, where the truth is known.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use trellis_core::chemistry::{Fragmenter, IonKind, Resolution, Series};
use trellis_core::vectors::base;

use super::regression::Fit;
use super::row::Row;
use super::*;
use crate::training_sample::MOST_SPECTRA;
use scoring::Query;
use scoring::features::{Contender, Describer, Losses, PeakTable};
use spectra::Peak;

const FRAGMENTATION: Fragmentation =
    Fragmentation { resolution: Resolution::Low, series: Series::By, max_charge: 1 };

struct Simulated {
    codes: Vec<u8>,
    mass: f64,
    composition: u32,
    features: Features,
    is_decoy: bool,
    is_correct: bool,
    observed_mass: f64,
    elution: f32,
}

/// A tryptic peptide whose order, as in nature, is far from random: residues mostly alternate
/// between two sets, and an inner K is followed by the P that kept it from being cut.
fn natural_peptide(rng: &mut ChaCha8Rng) -> Vec<u8> {
    let mut residue = |at: usize| {
        let set = if at.is_multiple_of(2) == rng.random_bool(0.9) { b"AFGLPV" } else { b"DENQST" };
        set[rng.random_range(0..6)]
    };
    let mut letters: Vec<u8> = (0..11).map(&mut residue).collect();
    if rng.random_bool(0.5) {
        letters[rng.random_range(1..9)..][..2].copy_from_slice(b"KP");
    }
    letters.push(if rng.random() { b'K' } else { b'R' });
    letters
}

type MakeDecoy = fn(&mut [u8], &mut ChaCha8Rng);

/// As the index builder does.
fn shuffle_inside(letters: &mut [u8], rng: &mut ChaCha8Rng) {
    let last = letters.len() - 1;
    letters[1..last].shuffle(rng);
}

fn simulate(alphabet: &Alphabet, spectra: usize, correct_share: f64) -> Vec<Vec<Simulated>> {
    simulate_with(shuffle_inside, alphabet, spectra, correct_share)
}

/// Correct peptides have faint y ions, a precursor 6 ppm high, and elute by their share of L and F.
/// The fixed score knows only of the ions. Half of the wrong candidates are made into decoys.
fn simulate_with(
    make_decoy: MakeDecoy,
    alphabet: &Alphabet,
    spectra: usize,
    correct_share: f64,
) -> Vec<Vec<Simulated>> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut spectrum = |_| {
        let has_truth = rng.random_bool(correct_share);
        let decoys = [!has_truth && rng.random(), rng.random(), rng.random()];
        let sequences = decoys.map(|is_decoy| {
            let mut letters = natural_peptide(&mut rng);
            if is_decoy {
                make_decoy(&mut letters, &mut rng);
            }
            String::from_utf8(letters).unwrap()
        });
        let mut peptidoforms =
            sequences.each_ref().map(|sequence| alphabet.encode(sequence).unwrap());
        let labels: Vec<(Vec<u8>, bool)> = peptidoforms.iter().cloned().zip(decoys).collect();
        let truth = peptidoforms[0].clone();
        let mut peaks: Vec<Peak> = (0..60)
            .map(|_| Peak {
                mz: rng.random_range(100.0..1200.0),
                intensity: rng.random_range(1.0..100.0),
            })
            .collect();
        let chance = if has_truth { rng.random_range(0.1..0.6) } else { 0.0 };
        for ion in Fragmenter::new(alphabet).ions(Peptidoform(&truth), FRAGMENTATION) {
            if ion.kind == IonKind::Y && rng.random_bool(chance) {
                let mz = ion.mz as f32 + 0.1 + rng.random_range(-0.05..0.05);
                peaks.push(Peak { mz, intensity: rng.random_range(40.0..200.0) });
            }
        }
        peaks.sort_by(|a, b| a.mz.total_cmp(&b.mz));
        let greasy = sequences[0].matches(['L', 'F']).count() as f32;
        let elution = if has_truth { (greasy + rng.random::<f32>()) / 6.0 } else { rng.random() };

        peptidoforms.shuffle(&mut rng);
        let query = Query {
            peaks: &peaks,
            charge: 2,
            mass: 1300.0,
            fragmentation: FRAGMENTATION,
            limits: Default::default(),
            simd: trellis_core::viterbi::Simd::best(),
        };
        let hits = peptidoforms.each_ref().map(|peptidoform| (Peptidoform(peptidoform), 0.0));
        let (query, table, losses) = (&query, &PeakTable::new(&query), &Losses::new(alphabet));
        let described = Describer { query, table, alphabet, losses }
            .describe(&Contender::plain(&hits, 3), Some);
        let candidate = |(codes, features): (Vec<u8>, Option<Features>)| {
            let is_correct = has_truth && codes == truth;
            let ppm =
                if is_correct { rng.random_range(4.0..8.0) } else { rng.random_range(-20.0..20.0) };
            Simulated {
                mass: alphabet.mass(Peptidoform(&codes)),
                composition: composition_hash(alphabet, Peptidoform(&codes)),
                observed_mass: alphabet.mass(Peptidoform(&codes)) * (1.0 + ppm * 1e-6),
                is_decoy: labels.iter().any(|label| label.0 == codes && label.1),
                codes,
                features: features.unwrap(),
                is_correct,
                elution: elution.min(1.0),
            }
        };
        peptidoforms.into_iter().zip(described).map(candidate).collect()
    };
    (0..spectra).map(&mut spectrum).collect()
}

fn view(candidate: &Simulated) -> Candidate<'_> {
    let Simulated { mass, composition, is_decoy, observed_mass, elution, .. } = *candidate;
    Candidate {
        peptidoform: Peptidoform(&candidate.codes),
        mass,
        composition,
        shift: None,
        mass_offset: 0.0,
        precursor: PrecursorEvidence::default(),
        is_decoy,
        features: &candidate.features,
        is_eligible: candidate.features.is_eligible,
        fixed_score: candidate.features.fixed_score(),
        drip: 0.0,
        candidates: 3,
        // Every peptide has the least length, which brings the features of short ones into play.
        min_length: 12,
        charge: 2,
        observed_mass,
        fragmentation: FRAGMENTATION,
        file: 0,
        elution,
    }
}

fn views(search: &[Vec<Simulated>]) -> Vec<Vec<Candidate<'_>>> {
    search.iter().map(|spectrum| spectrum.iter().map(view).collect()).collect()
}

fn learn(most_spectra: usize, search: &[Vec<Simulated>]) -> Result<Vec<Vec<f32>>, TooLittleData> {
    learn_at(Simd::best(), most_spectra, search)
}

fn learn_at(
    simd: Simd,
    most_spectra: usize,
    search: &[Vec<Simulated>],
) -> Result<Vec<Vec<f32>>, TooLittleData> {
    let views = views(search);
    let (alphabet, spectra) =
        (Alphabet::unmodified(), Vec::from_iter(views.iter().map(Vec::as_slice)));
    let (criterion, examples) = Criterion::learn(&alphabet, simd, &spectra)?;
    let files = vec![criterion.file_models(&spectra)];
    let (rescorer, known) = Rescorer::train(most_spectra, examples, files);
    let score = |(candidates, known): (&&[Candidate], Option<Vec<f32>>)| {
        let scores = rescorer.scores(candidates, known.as_ref(), &mut Scratch::default());
        assert_eq!(scores, rescorer.scores(candidates, None, &mut Scratch::default()));
        scores
    };
    Ok(spectra.iter().zip(known).map(score).collect())
}

/// The targets accepted at 5%, and how many of them are wrong.
fn accepted(search: &[Vec<Simulated>], scores: &[Vec<f32>]) -> (usize, usize) {
    let winners: Vec<(&Simulated, &f32)> = (search.iter().zip(scores))
        .filter_map(|(candidates, scores)| {
            candidates.iter().zip(scores).max_by(|a, b| a.1.total_cmp(b.1))
        })
        .collect();
    let q = q_values(&winners.iter().map(|w| (f64::from(*w.1), w.0.is_decoy)).collect::<Vec<_>>());
    let kept = winners.iter().zip(q).filter(|(winner, q)| *q <= 0.05 && !winner.0.is_decoy);
    (kept.clone().count(), kept.filter(|(winner, _)| !winner.0.is_correct).count())
}

#[test]
fn learning_accepts_more_and_the_fdr_holds() {
    let search = simulate(&Alphabet::unmodified(), 2000, 0.4);
    let fixed =
        |spectrum: &Vec<Simulated>| spectrum.iter().map(|c| c.features.fixed_score()).collect();
    let correct = search.iter().flatten().filter(|candidate| candidate.is_correct).count();
    let (before, wrong) = accepted(&search, &search.iter().map(fixed).collect::<Vec<_>>());
    let missed = correct - (before - wrong);
    // The second run scores most spectra without having trained on them.
    for most_spectra in [MOST_SPECTRA, 500] {
        let (after, wrong) = accepted(&search, &learn(most_spectra, &search).unwrap());
        let missed_now = correct - (after - wrong);
        assert!(3 * missed_now < missed, "{missed} missed became {missed_now}");
        assert!((wrong as f64) < 0.075 * after as f64, "{wrong} of {after} are wrong");
    }
}

#[test]
fn every_simd_level_learns_the_same_scores() {
    let search = simulate(&Alphabet::unmodified(), 400, 0.5);
    let learned = Simd::available().into_iter().map(|simd| learn_at(simd, 300, &search).unwrap());
    assert!(learned.collect::<Vec<_>>().is_sorted_by(|a, b| a == b));
}

/// How often a wrong target outscores a decoy, over all pairs of them. Fair is one half.
fn wrong_target_wins(make_decoy: MakeDecoy) -> f64 {
    let search = simulate_with(make_decoy, &Alphabet::unmodified(), 2000, 0.3);
    let scores = learn(MOST_SPECTRA, &search).unwrap();
    let all = search.iter().flatten().zip(scores.into_iter().flatten());
    let mut wrong: Vec<(f32, bool)> =
        all.filter(|(it, _)| !it.is_correct).map(|(it, score)| (score, it.is_decoy)).collect();
    wrong.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut decoys, mut wins) = (0.0, 0.0);
    for (_, is_decoy) in &wrong {
        if *is_decoy { decoys += 1.0 } else { wins += decoys }
    }
    wins / (decoys * (wrong.len() as f64 - decoys))
}

/// A feature that reads the order of residues, such as a count of missed cleavages, fails this.
/// `may_be_too_short` reads it too, and passes because its pairs are about as common in these
/// peptides as in their shuffles, as they are in real proteomes. The standard error is 0.008.
#[test]
fn the_rescorer_cannot_tell_a_shuffle_from_a_wrong_target() {
    let shuffled = wrong_target_wins(shuffle_inside);
    assert!((shuffled - 0.5).abs() < 0.025, "wrong targets win {shuffled} of the time");
    let reversed_whole = wrong_target_wins(|letters, _| letters.reverse());
    assert!(reversed_whole > 0.7, "the test must see decoys without a final K or R");
}

#[test]
fn scores_depend_on_neither_threads_nor_order() {
    let mut search = simulate(&Alphabet::unmodified(), 400, 0.6);
    let with_threads = |threads, search: &[Vec<Simulated>]| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| learn(300, search)).unwrap()
    };
    let mut expected = with_threads(1, &search);
    search.reverse();
    expected.reverse();
    assert_eq!(with_threads(3, &search), expected);
}

#[test]
fn noise_alone_teaches_nothing() {
    let search = simulate(&Alphabet::unmodified(), 1000, 0.0);
    assert!(matches!(learn(MOST_SPECTRA, &search), Err(TooLittleData::Confident(_))));
    let mut search = simulate(&Alphabet::unmodified(), 100, 1.0);
    search.iter_mut().flatten().for_each(|candidate| candidate.is_decoy = false);
    assert_eq!(learn(MOST_SPECTRA, &search), Err(TooLittleData::Decoys));
}

#[test]
fn no_label_in_a_fold_reaches_the_features_of_that_fold() {
    let alphabet = Alphabet::unmodified();
    let search = simulate(&alphabet, 200, 0.6);
    let (folds, candidates) =
        (Folds { alphabet: &alphabet, simd: Simd::best(), count: 3 }, views(&search).concat());
    let rows = |flipped_fold: Option<usize>| -> Vec<Row> {
        let flip = |candidate: &Candidate| Some(folds.of(candidate)) == flipped_fold;
        let labelled: Vec<Candidate> = candidates
            .iter()
            .map(|candidate| Candidate {
                is_decoy: candidate.is_decoy != flip(candidate),
                ..*candidate
            })
            .collect();
        let (wrong, correct): (Vec<&Candidate>, _) =
            labelled.iter().partition(|candidate| candidate.is_decoy);
        let files = vec![FileModels::train(folds, &correct, &wrong)];
        let models = FeatureModels::train(folds, files, &correct, &wrong);
        labelled
            .iter()
            .map(|candidate| models.row(candidate, candidate, &mut Scratch::default()))
            .collect()
    };
    for ((candidate, before), after) in candidates.iter().zip(rows(None)).zip(rows(Some(0))) {
        assert_eq!(before == after, folds.of(candidate) == 0);
    }
}

#[test]
fn a_peptide_shares_its_fold_with_its_shuffles_and_spellings() {
    let alphabet = Alphabet::unmodified();
    let fold =
        |sequence| composition_hash(&alphabet, Peptidoform(&alphabet.encode(sequence).unwrap()));
    assert_eq!(fold("PEPTIDEK"), fold("PDLTEEPK"));
    assert_ne!(fold("PEPTIDEK"), fold("PEPTIDER"));
}

#[test]
fn each_starting_weight_reaches_its_feature_and_the_rest_are_0() {
    let (file, start) = (&scoring::RescorerModel::built_in().ranker, Ranker::built_in());
    let weights = NAMES.iter().map(|name| name.to_string()).zip(start.weights);
    assert_eq!(*file, weights.filter(|(_, weight)| *weight != 0.0).collect());
}

/// Two searches that differ in how often a match is correct, and agree on what shows it.
#[test]
fn the_common_start_recovers_the_weights_that_searches_share() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let searches = [-2.0, 0.0].map(|intercept: f32| -> Vec<_> {
        let spectrum = |_| {
            let mut row = Row::new();
            row.values[1..3].fill_with(|| rng.random_range(-2.0..2.0));
            let is_correct =
                rng.random::<f32>() < network::logistic(intercept + 2.0 * row.values[1]);
            [(row, !is_correct && rng.random())]
        };
        (0..4000).map(spectrum).collect()
    });
    let examples = searches.each_ref().map(|all| all.iter().map(|it| &it[..]).collect());
    let start = Ranker::common_start(Ranker { weights: [0.0; row::WIDTH] }, &examples);
    for (found, expected) in start.weights.iter().zip([-1.0, 2.0, 0.0]) {
        assert!((found - expected).abs() < 0.4, "{:?}", &start.weights[..3]);
    }
}

#[test]
fn a_robust_fit_ignores_outliers() {
    let xs = || (0..200).map(|at| f64::from(at) / 100.0);
    let rows: Vec<f64> = xs().flat_map(|x| [1.0, x, x * x]).collect();
    let mut targets: Vec<f64> = xs().map(|x| 3.0 - 2.0 * x + 0.5 * x * x).collect();
    targets.iter_mut().step_by(10).for_each(|target| *target += 50.0);
    let fit = Fit::robust(base(), &rows, &targets, &[1e-9; 3]);
    for (found, expected) in fit.weights.iter().zip([3.0, -2.0, 0.5]) {
        assert!((found - expected).abs() < 0.01, "{:?}", fit.weights);
    }
}
