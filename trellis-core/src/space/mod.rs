//! What defines a search space. Keys are the flags' names, and values are what the flags take.

mod description;
mod enzyme;
mod file;
mod layer;
mod modification;
mod site;
pub mod unimod;
mod words;

use std::path::PathBuf;

use crate::chemistry::{Resolution, mass};
use crate::settings::{FileMistake, Mistake};
use crate::text::TextError;
use serde::{Deserialize, Serialize};

pub use description::{Counts, Description, FastaSummary};
pub use enzyme::{Cleavage, Enzyme, NamedEnzyme};
pub use layer::SettingsLayer;
pub use modification::{ModChoice, ModRule};
pub use site::Place;
pub use words::{Decoys, Fragments, Preset, Specificity};

/// Why settings cannot be used, with the likely intent.
#[derive(Debug, thiserror::Error)]
pub enum SettingsError {
    /// One value cannot be read.
    #[error(transparent)]
    Value(#[from] Mistake),
    /// The values do not make a search space.
    #[error("{0}")]
    Invalid(String),
    /// A settings file cannot be read as text.
    #[error("{}: {cause}", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// Why.
        cause: TextError,
    },
    /// A settings file has a mistake in it.
    #[error(transparent)]
    File(#[from] FileMistake),
}

impl SettingsError {
    /// `text` cannot be read; `cause` says why, and what to write.
    pub fn value(text: &str, cause: impl Into<String>) -> Self {
        Mistake::new(text, cause).into()
    }
}

/// Everything but the proteins that decides the bytes of an index.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct IndexSettings {
    /// Where proteins are cut.
    pub enzyme: Enzyme,
    /// How many ends of a peptide must be such a cut.
    pub specificity: Specificity,
    /// The most cleavage sites inside a peptide.
    pub missed_cleavages: u8,
    /// Whether a protein also starts after its initial methionine.
    pub clip_methionine: bool,
    /// In residues.
    pub min_length: u8,
    /// In residues.
    pub max_length: u8,
    /// Of a peptidoform, neutral, in Da.
    pub min_mass: f64,
    /// Of a peptidoform, neutral, in Da.
    pub max_mass: f64,
    /// On every site that they cover.
    pub fixed_mod: Vec<ModRule>,
    /// At most one to a site, on top of its fixed modification.
    pub variable_mod: Vec<ModRule>,
    /// The most variable modifications on a peptidoform, terminal ones included.
    pub max_variable_mods: u8,
    /// How decoys are made.
    pub decoys: Decoys,
    /// Entries whose header has this text are supplied decoys. It is not stored when absent, so an
    /// index from before this setting has the same description.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decoy_tag: Option<String>,
    /// Seeds the shuffles.
    pub seed: u32,
    /// Has no effect: a trellis serves both resolutions. Format 1 had trellises for only these.
    pub fragments: Fragments,
}

impl Default for IndexSettings {
    fn default() -> Self {
        Self {
            enzyme: Enzyme::default(),
            specificity: Specificity::Full,
            missed_cleavages: 2,
            clip_methionine: false,
            min_length: 7,
            max_length: 50,
            min_mass: 600.0,
            max_mass: 5000.0,
            fixed_mod: built_in(&["C+57.021464"]),
            variable_mod: built_in(&["M+15.994915"]),
            max_variable_mods: 2,
            decoys: Decoys::Shuffle,
            decoy_tag: None,
            seed: 1,
            fragments: Fragments::Both,
        }
    }
}

fn built_in(rules: &[&str]) -> Vec<ModRule> {
    rules.iter().map(|rule| rule.parse().expect("built-in modifications parse")).collect()
}

impl Fragments {
    /// The resolutions, in ascending order.
    pub fn resolutions(self) -> &'static [Resolution] {
        match self {
            Self::Both => &[Resolution::Low, Resolution::High],
            Self::HighRes => &[Resolution::High],
            Self::LowRes => &[Resolution::Low],
        }
    }
}

impl IndexSettings {
    /// Refuses values that are out of range or contradict each other.
    pub fn validate(&self) -> Result<(), SettingsError> {
        let problem = (self.range_problem())
            .or_else(|| self.modification_problem())
            .or_else(|| self.tag_problem());
        problem.map_or(Ok(()), |problem| Err(SettingsError::Invalid(problem)))
    }

    fn range_problem(&self) -> Option<String> {
        let Self { min_length, max_length, min_mass, max_mass, .. } = *self;
        let (longest, heaviest) = (mass::MAX_PEPTIDE_LENGTH, mass::MAX_PEPTIDE_MASS);
        let is_mass = |value: f64| (0.0..=heaviest).contains(&value);
        Some(if min_length < 2 {
            format!("min-length is {min_length}, but a peptide needs 2 residues to have fragments")
        } else if usize::from(max_length) > longest {
            format!("max-length is {max_length}, above the limit of {longest} residues")
        } else if min_length > max_length {
            format!("min-length {min_length} is above max-length {max_length}; change one of them")
        } else if !is_mass(min_mass) || !is_mass(max_mass) {
            format!("min-mass {min_mass} and max-mass {max_mass} must be from 0 to {heaviest} Da")
        } else if min_mass > max_mass {
            format!("min-mass {min_mass} is above max-mass {max_mass}; change one of them")
        } else {
            return None;
        })
    }

    fn tag_problem(&self) -> Option<String> {
        let is_blank = self.decoy_tag.as_ref()?.trim().is_empty();
        is_blank.then(|| "decoy-tag is blank; give the text that marks a decoy's header".to_owned())
    }

    fn modification_problem(&self) -> Option<String> {
        let (fixed, variable) = (&self.fixed_mod, &self.variable_mod);
        let count = fixed.len() + variable.len();
        if count > 256 {
            return Some(format!("{count} modifications are more than the limit of 256"));
        }
        if let Some(rule) = fixed.iter().find(|rule| rule.cap.is_some()) {
            return Some(format!(
                "the fixed modification `{rule}` is on every site, so it takes no cap; \
                 did you mean --variable-mod?"
            ));
        }
        // On the residue itself, that loss leaves no mass.
        let mut whole = fixed.iter().chain(variable).filter(|rule| rule.letters.contains(&b'M'));
        if let Some(advice) =
            whole.find_map(|rule| rule.methionine_advice().filter(|_| rule.mass < -131.0))
        {
            return Some(advice);
        }
        if let Some((a, b)) = overlapping(fixed, fixed).next() {
            let remedy = if a.weighs_as(b) {
                "give it once".to_owned()
            } else {
                format!(
                    "if a site has one or the other, keep the first and add `--variable-mod {}`; \
                     if it has both, give their sum, `--fixed-mod {}`",
                    b.with_mass(b.mass - a.mass),
                    b.with_mass(a.mass + b.mass)
                )
            };
            return Some(format!("`{a}` and `{b}` are both fixed on the same site: {remedy}"));
        }
        if let Some((a, b)) = overlapping(variable, variable).find(|(a, b)| a.weighs_as(b)) {
            return Some(format!(
                "the variable modifications `{a}` and `{b}` put the same mass on the same site; \
                 give each site once"
            ));
        }
        let (a, b) = overlapping(fixed, variable).find(|(a, b)| a.weighs_as(b))?;
        Some(format!(
            "`{b}` is variable, but `{a}` is fixed, so a site would get the mass twice; to make \
             it optional, leave it out of --fixed-mod (`--fixed-mod none` clears the default)"
        ))
    }

    /// Remarks on settings that are valid, but may not be what was meant.
    pub fn cautions(&self) -> impl Iterator<Item = String> {
        let stacked = overlapping(&self.fixed_mod, &self.variable_mod);
        let rules = self.fixed_mod.iter().chain(&self.variable_mod);
        let stacked =
            stacked.filter(|(_, variable)| variable.named.is_some()).map(|(fixed, variable)| {
                let instead = variable.with_mass(variable.mass - fixed.mass);
                format!(
                    "`{variable}` adds to the fixed `{fixed}`; if it takes its place, give the \
                 difference: `--variable-mod {instead}`"
                )
            });
        stacked.chain(rules.filter_map(ModRule::methionine_advice))
    }
}

/// The pairs that share a site. Within one list, each pair comes once.
fn overlapping<'a>(
    first: &'a [ModRule],
    second: &'a [ModRule],
) -> impl Iterator<Item = (&'a ModRule, &'a ModRule)> {
    let same_list = std::ptr::eq(first, second);
    let pairs = first.iter().enumerate().flat_map(move |(at, a)| {
        second.iter().skip(if same_list { at + 1 } else { 0 }).map(move |b| (a, b))
    });
    pairs.filter(|(a, b)| a.overlaps(b))
}

#[cfg(test)]
mod tests;
