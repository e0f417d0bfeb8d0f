//! Says whether an index has a peptide, and if not, which setting keeps it out.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use trellis_core::chemistry::mass::{self, fold_isomers};
use trellis_core::chemistry::{Alphabet, C_TERM, N_TERM, ParentProteins, Peptidoform, Protein};
use trellis_core::index::{Buffer, Index, IndexError};

use crate::space::{is_protein_end, is_protein_start};
use crate::{Description, IndexSettings, Specificity};

/// What an index knows of a sequence, with I and L taken as one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PeptideLookUp {
    /// Its peptidoforms, by mass. Either all are decoys or none is.
    pub peptidoforms: Vec<IndexedPeptidoform>,
    /// If it is no target: for each place that it has in a target protein, what keeps it out.
    pub obstacles: Vec<String>,
}

/// A peptidoform that an index has.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct IndexedPeptidoform {
    /// In ProForma, as `psms.tsv` spells it.
    pub peptide: String,
    /// Its neutral mass.
    pub mass: f64,
    /// Whether it is a decoy. A generated one has the places of its target.
    pub is_decoy: bool,
    /// Each of its proteins, with the position of its first residue, from 1.
    pub places: Vec<String>,
}

/// Looks up a sequence of upper-case letters.
pub fn look_up(index: &Index, sequence: &[u8]) -> Result<PeptideLookUp, IndexError> {
    let (settings, alphabet) = (Description::read(index)?.settings, index.alphabet());
    let sequence: Vec<u8> = sequence.iter().map(|&letter| fold_isomers(letter)).collect();
    let masses = possible_masses(alphabet, &sequence, settings.max_variable_mods);
    let (mut found, mut buffer) = (Vec::new(), Buffer::default());
    for codes in spelled(index, &sequence, &masses)? {
        let peptidoform = Peptidoform(&codes);
        let ParentProteins { is_decoy, occurrences } = index.parents(peptidoform, &mut buffer)?;
        let proteins = index.proteins(&Vec::from_iter(occurrences.iter().map(|at| at.protein)))?;
        let places = occurrences.iter().map(|at| {
            let protein = &proteins[&at.protein];
            let role = if is_decoy && !protein.is_decoy { "the decoy of " } else { "" };
            format!("{role}{} at {}", protein.accession, at.start + 1)
        });
        let (peptide, mass) = (alphabet.proforma(peptidoform), alphabet.mass(peptidoform));
        found.push(IndexedPeptidoform { peptide, mass, is_decoy, places: places.collect() });
    }
    if found.first().is_some_and(|first| !first.is_decoy) {
        return Ok(PeptideLookUp { peptidoforms: found, obstacles: Vec::new() });
    }
    let mut obstacles = Vec::new();
    for block in index.protein_blocks() {
        for protein in block?.values().filter(|protein| !protein.is_decoy) {
            let matches =
                |own: &[u8]| own.iter().map(|&it| fold_isomers(it)).eq(sequence.iter().copied());
            for (start, _) in protein
                .sequence
                .windows(sequence.len().max(1))
                .enumerate()
                .filter(|it| matches(it.1))
            {
                let cause = obstacle(&settings, protein, start..start + sequence.len(), &masses);
                obstacles.push(format!("in {} at {}, {cause}", protein.accession, start + 1));
            }
        }
    }
    Ok(PeptideLookUp { peptidoforms: found, obstacles })
}

/// The additive masses that the symbols of its letters give a sequence, wherever they may sit.
fn possible_masses(alphabet: &Alphabet, sequence: &[u8], most_variable: u8) -> BTreeSet<i64> {
    // For each mass so far, the fewest variable modifications that give it.
    let mut masses = BTreeMap::from([(mass::units(mass::WATER), 0u8)]);
    for &letter in [N_TERM, C_TERM].iter().chain(sequence) {
        let mut longer = BTreeMap::new();
        let symbols = (0..=u8::MAX).zip(alphabet.symbols());
        for (code, symbol) in symbols.filter(|it| fold_isomers(it.1.letter) == letter) {
            let variable = u8::from(symbol.modifications.iter().any(|it| !it.fixed));
            for (mass, count) in masses.iter().filter(|it| most_variable - it.1 >= variable) {
                let fewest = longer.entry(mass + alphabet.additive_units(code)).or_insert(u8::MAX);
                *fewest = (count + variable).min(*fewest);
            }
        }
        masses = longer;
    }
    masses.into_keys().collect()
}

/// The paths of these masses that spell the sequence.
fn spelled(
    index: &Index,
    sequence: &[u8],
    masses: &BTreeSet<i64>,
) -> Result<Vec<Vec<u8>>, IndexError> {
    let (mut found, mut buffer) = (Vec::new(), Buffer::default());
    for mass in masses.iter().map(|&units| mass::from_units(units)) {
        for part in index.parts_between(mass, mass) {
            let trellis = index.trellis(part, &mut buffer)?;
            for group in trellis.between(mass, mass).filter(|&group| trellis.mass(group) == mass) {
                let visit = |peptidoform: Peptidoform| {
                    let letter = |&code: &u8| fold_isomers(index.alphabet().symbol(code).letter);
                    if peptidoform.residues().iter().map(letter).eq(sequence.iter().copied()) {
                        found.push(peptidoform.0.to_vec());
                    }
                    ControlFlow::Continue(())
                };
                trellis
                    .each_path(group, &mut Vec::new(), visit)
                    .map_err(|cause| index.malformed(part, cause))?;
            }
        }
    }
    found.sort_by_cached_key(|codes| (index.alphabet().additive_mass(codes), codes.clone()));
    Ok(found)
}

/// What keeps one place in a protein from giving a peptide.
fn obstacle(
    settings: &IndexSettings,
    protein: &Protein,
    span: std::ops::Range<usize>,
    masses: &BTreeSet<i64>,
) -> String {
    let IndexSettings {
        ref enzyme,
        specificity,
        missed_cleavages,
        min_length,
        max_length,
        min_mass,
        max_mass,
        ..
    } = *settings;
    let (letters, length) = (&protein.sequence, span.len());
    let cuts = |at: usize| enzyme.cuts(letters[at - 1], letters[at]);
    let starts_well =
        is_protein_start(letters, span.start, settings.clip_methionine) || cuts(span.start);
    let ends_well = is_protein_end(letters, span.end) || cuts(span.end);
    let missed = (span.start + 1..span.end).filter(|&at| cuts(at)).count();
    let mut causes = Vec::new();
    if let Some(&letter) = letters[span.clone()].iter().find(|&&it| mass::residue(it).is_none()) {
        causes.push(format!("{} has no mass", char::from(letter)));
    }
    if length < min_length.into() {
        causes.push(format!("its length of {length} is under min-length {min_length}"));
    } else if length > max_length.into() {
        causes.push(format!("its length of {length} is over max-length {max_length}"));
    }
    let needed = match specificity {
        Specificity::Full => 2,
        Specificity::Semi => 1,
        Specificity::None => 0,
    };
    if u8::from(starts_well) + u8::from(ends_well) < needed {
        let ends = if starts_well {
            "its end"
        } else if ends_well {
            "its start"
        } else {
            "either end"
        };
        causes.push(match ends_well && is_protein_start(letters, span.start, true) {
            true => "it follows the first methionine, and clip-methionine is off".into(),
            false => format!("{enzyme} does not cut at {ends}, and specificity is {specificity}"),
        });
    }
    if needed > 0 && missed > missed_cleavages.into() {
        causes.push(format!(
            "its {missed} missed cleavages are over missed-cleavages {missed_cleavages}"
        ));
    }
    let [lightest, heaviest] =
        [masses.first(), masses.last()].map(|it| it.map(|&units| mass::from_units(units)));
    match (lightest, heaviest) {
        (Some(mass), _) if mass > max_mass => {
            causes.push(format!("its mass of {mass:.2} Da is over max-mass {max_mass}"))
        }
        (_, Some(mass)) if mass < min_mass => {
            causes.push(format!("its mass of {mass:.2} Da is under min-mass {min_mass}"))
        }
        _ if causes.is_empty() => causes.push(format!(
            "none of its peptidoforms weighs from min-mass {min_mass} to max-mass {max_mass}"
        )),
        _ => {}
    }
    causes.join(", and ")
}
