//! The alphabet that a set of modifications gives, and the symbols that each site may take.
//!
//! The first symbol of each letter has only the modifications that are fixed on it everywhere.

use trellis_core::chemistry::{Alphabet, C_TERM, Modification, N_TERM, Symbol};

use trellis_core::chemistry::mass::fold_isomers;
use trellis_core::space::{IndexSettings, ModRule, Place, SettingsError};

const LETTERS: &[u8] = b"ncACDEFGHIKLMNOPQRSTUVWY";

/// What one letter may be at one place.
#[derive(Clone, Debug, Default)]
pub(super) struct Choices {
    /// Its code without a variable modification.
    pub(super) plain: u8,
    /// Its other codes, each with the position of its rule in the settings.
    pub(super) variable: Vec<(u8, usize)>,
}

/// A peptide as one protein spells and places it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Context<'a> {
    pub(super) letters: &'a [u8],
    pub(super) start: Place,
    pub(super) end: Place,
}

/// A letter, with the positions in the settings of its fixed and its variable rule.
type Recipe = (u8, Option<usize>, Option<usize>);

pub(super) struct SiteRules {
    pub(super) alphabet: Alphabet,
    /// By letter, then place.
    choices: Vec<[Choices; Place::ALL.len()]>,
    /// For each code, the first code that differs from it only as I does from L.
    twins: Vec<usize>,
}

impl SiteRules {
    pub(super) fn new(settings: &IndexSettings) -> Result<Self, SettingsError> {
        let (fixed_rules, variable_rules) = (&settings.fixed_mod, &settings.variable_mod);
        let fixed_at = |letter, place| fixed_rules.iter().position(|r| r.covers(letter, place));
        let usual_place = |letter| match letter {
            N_TERM => Place::PeptideStart,
            C_TERM => Place::PeptideEnd,
            _ => Place::Inside,
        };
        let mut recipes: Vec<Recipe> =
            LETTERS.iter().map(|&l| (l, fixed_at(l, usual_place(l)), None)).collect();
        // Codes wrap past 256 symbols, which the alphabet then refuses.
        let mut code = |recipe: Recipe| {
            let known = recipes.iter().position(|known| *known == recipe);
            known.unwrap_or_else(|| {
                recipes.push(recipe);
                recipes.len() - 1
            }) as u8
        };
        let mut choices = vec![<[Choices; Place::ALL.len()]>::default(); 128];
        for &letter in LETTERS {
            let places = match letter {
                N_TERM => &[Place::PeptideStart, Place::ProteinStart][..],
                C_TERM => &[Place::PeptideEnd, Place::ProteinEnd],
                _ => &Place::ALL,
            };
            for &place in places {
                let fixed = fixed_at(letter, place);
                let plain = code((letter, fixed, None));
                let variable = (0..variable_rules.len())
                    .filter(|&rule| variable_rules[rule].covers(letter, place))
                    .map(|rule| (code((letter, fixed, Some(rule))), rule))
                    .collect();
                choices[usize::from(letter)][place as usize] = Choices { plain, variable };
            }
        }
        choices[usize::from(b'J')] = choices[usize::from(b'L')].clone();

        let symbols = recipes.iter().map(|&(letter, fixed, variable)| {
            let fixed = fixed.map(|rule| modification(&fixed_rules[rule], letter, true));
            let variable = variable.map(|rule| modification(&variable_rules[rule], letter, false));
            Symbol { letter, modifications: fixed.into_iter().chain(variable).collect() }
        });
        let alphabet = Alphabet::try_from(symbols.collect::<Vec<_>>()).map_err(|problem| {
            SettingsError::Invalid(format!("{problem}; check the modifications"))
        })?;
        let likeness = |&(letter, fixed, variable): &Recipe| {
            (fold_isomers(letter), fixed.map(|rule| fixed_rules[rule].mass), variable)
        };
        let first_like = |like| recipes.iter().take_while(|other| likeness(other) != like).count();
        let twins = recipes.iter().map(likeness).map(first_like).collect();
        Ok(Self { alphabet, choices, twins })
    }

    /// The choices at each position of a peptidoform, termini included. Needs two residues or more.
    #[inline]
    pub(super) fn along(&self, context: Context) -> impl Iterator<Item = &Choices> {
        let Context { letters, start, end } = context;
        let at = |letter: u8, place: Place| &self.choices[usize::from(letter)][place as usize];
        let last = letters.len() - 1;
        let inside = letters[1..last].iter().map(move |&letter| at(letter, Place::Inside));
        let head = [at(N_TERM, start), at(letters[0], start)];
        head.into_iter().chain(inside).chain([at(letters[last], end), at(C_TERM, end)])
    }

    /// Whether two contexts of a peptide allow the same peptidoforms, but for I and L.
    pub(super) fn are_alike(&self, first: Context, second: Context) -> bool {
        let twin = |code: u8| self.twins[usize::from(code)];
        self.along(first).zip(self.along(second)).all(|(a, b)| {
            twin(a.plain) == twin(b.plain)
                && a.variable.iter().map(|it| twin(it.0)).eq(b.variable.iter().map(|it| twin(it.0)))
        })
    }

    /// Whether `peptidoform`, or its twin in I and L, is a peptidoform of the peptide in this
    /// context.
    pub(super) fn admits(&self, context: Context, peptidoform: &[u8]) -> bool {
        let twin = |code: u8| self.twins[usize::from(code)];
        self.along(context).zip(peptidoform).all(|(choices, &code)| {
            twin(choices.plain) == twin(code)
                || choices.variable.iter().any(|&(choice, _)| twin(choice) == twin(code))
        })
    }
}

fn modification(rule: &ModRule, letter: u8, fixed: bool) -> Modification {
    Modification {
        mass: rule.mass,
        unimod: rule.unimod(letter).map(|entry| (entry.name.to_owned(), entry.accession)),
        fixed,
        protein_terminal: rule.is_protein_terminal(),
    }
}
