//! Seeded, simulated spectra for the tests of scores and features.

use rand::{Rng, SeedableRng};
use trellis_core::chemistry::{
    Alphabet, Fragmentation, Fragmenter, Modification, Peptidoform, Resolution, Series, Symbol,
};
use trellis_core::space::ModRule;
use trellis_core::viterbi::Simd;

use super::Query;
use spectra::Peak;

/// Noise, and most ions of the first peptidoform.
pub(crate) struct SimulatedQuery {
    pub peptidoforms: Vec<Vec<u8>>,
    pub peaks: Vec<Peak>,
    pub mass: f64,
    pub charge: u8,
    pub fragmentation: Fragmentation,
}

impl SimulatedQuery {
    pub fn new(seed: u64, alphabet: &Alphabet) -> Self {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let mut peptidoform = || {
            let length = rng.random_range(7..16);
            let letter = |_| b"ACDEFGHIKLMNPQRSTVWY"[rng.random_range(0..20)] as char;
            alphabet.encode(&(0..length).map(letter).collect::<String>()).unwrap()
        };
        let peptidoforms: Vec<Vec<u8>> = (0..12).map(|_| peptidoform()).collect();
        let (mass, charge) = (alphabet.mass(Peptidoform(&peptidoforms[0])), rng.random_range(2..4));
        let fragmentation = Fragmentation::new(
            [Resolution::Low, Resolution::High][rng.random_range(0..2)],
            [Series::By, Series::By, Series::Cz, Series::Bycz][rng.random_range(0..4)],
            charge,
        );
        let mut peaks = Vec::new();
        for ion in Fragmenter::new(alphabet).ions(Peptidoform(&peptidoforms[0]), fragmentation) {
            for (shift, chance) in [(0.0, 0.8), (1.003_355, 0.3), (-18.010_565, 0.2)] {
                if rng.random_bool(chance) {
                    let mz = (ion.mz + shift + rng.random_range(-0.003..0.003)) as f32;
                    peaks.push(Peak { mz, intensity: rng.random_range(20.0..1000.0) });
                }
            }
        }
        for _ in 0..rng.random_range(0..450) {
            let mz = rng.random_range(60.0..mass + 80.0) as f32;
            peaks.push(Peak { mz, intensity: rng.random_range(1.0..100.0) });
        }
        peaks.sort_by(|a, b| a.mz.total_cmp(&b.mz));
        Self { peptidoforms, peaks, mass, charge, fragmentation }
    }

    pub fn query(&self) -> Query<'_> {
        let Self { mass, charge, fragmentation, .. } = *self;
        // Between them, the seeds of a test take every level.
        let levels = Simd::available();
        let simd = levels[self.peaks.len() % levels.len()];
        Query { peaks: &self.peaks, charge, mass, fragmentation, limits: Default::default(), simd }
    }

    /// The `count` strongest peaks, strongest first.
    pub fn strongest(&self, count: usize) -> Vec<Peak> {
        let mut peaks = self.peaks.clone();
        peaks.sort_by(|a, b| b.intensity.total_cmp(&a.intensity));
        peaks.truncate(count);
        peaks
    }
}

/// The plain residues, then those that three rules of variable modification give, and those rules.
pub(crate) fn phospho_alphabet() -> (Alphabet, Vec<ModRule>) {
    let rules = ["ASTY+79.966331", "Oxidation@M", "nterm+15.994915"].map(|it| it.parse().unwrap());
    let mut symbols = Alphabet::unmodified().symbols().to_vec();
    for rule in &rules {
        let rule: &ModRule = rule;
        symbols.extend(rule.letters.iter().map(|&letter| {
            let unimod = rule.unimod(letter).map(|entry| (entry.name.into(), entry.accession));
            let modification =
                Modification { mass: rule.mass, unimod, fixed: false, protein_terminal: false };
            Symbol { letter, modifications: vec![modification] }
        }));
    }
    (symbols.try_into().unwrap(), rules.into())
}

/// `codes` with the last symbol of the letter at `position`.
pub(crate) fn with_modification(alphabet: &Alphabet, codes: &[u8], position: usize) -> Vec<u8> {
    let (mut codes, letter) = (codes.to_vec(), alphabet.symbol(codes[position]).letter);
    codes[position] = alphabet.symbols().iter().rposition(|it| it.letter == letter).unwrap() as u8;
    codes
}
