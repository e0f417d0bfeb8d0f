//! Settings as a file or the command line gives them, and how they combine.
//!
//! Later layers win. Within a layer, a key wins over a preset. The modifications of presets are
//! added last, so that replacing a list does not drop a label.

use super::{
    Decoys, Enzyme, Fragments, IndexSettings, ModChoice, ModRule, Preset, SettingsError,
    Specificity, built_in,
};

/// The settings that one source gives. The fields are those of [`IndexSettings`], and `preset`.
#[derive(Clone, Debug, Default, PartialEq)]
#[expect(missing_docs, reason = "IndexSettings documents the fields")]
pub struct SettingsLayer {
    pub preset: Vec<Preset>,
    pub enzyme: Option<Enzyme>,
    pub specificity: Option<Specificity>,
    pub missed_cleavages: Option<u8>,
    pub clip_methionine: Option<bool>,
    pub min_length: Option<u8>,
    pub max_length: Option<u8>,
    pub min_mass: Option<f64>,
    pub max_mass: Option<f64>,
    pub fixed_mod: Option<Vec<ModChoice>>,
    pub variable_mod: Option<Vec<ModChoice>>,
    pub max_variable_mods: Option<u8>,
    pub decoys: Option<Decoys>,
    pub decoy_tag: Option<String>,
    pub seed: Option<u32>,
    pub fragments: Option<Fragments>,
}

impl Preset {
    fn change_defaults(self, settings: &mut IndexSettings) {
        match self {
            Self::Tmt | Self::TmtPro => {}
            Self::Phospho => settings.max_variable_mods = 3,
            Self::Hla => {
                settings.specificity = Specificity::None;
                (settings.min_length, settings.max_length) = (8, 12);
                // Eluted peptides are seldom alkylated.
                if settings.fixed_mod == IndexSettings::default().fixed_mod {
                    settings.fixed_mod.clear();
                }
            }
        }
    }

    /// Leaves alone a site that has the modification already, perhaps with a cap.
    fn add_modifications(self, settings: &mut IndexSettings) {
        let (list, rules): (_, &[&str]) = match self {
            Self::Tmt => (&mut settings.fixed_mod, &["TMT6plex@K", "TMT6plex@nterm"]),
            Self::TmtPro => (&mut settings.fixed_mod, &["TMTpro@K", "TMTpro@nterm"]),
            Self::Phospho => (&mut settings.variable_mod, &["Phospho@STY"]),
            Self::Hla => return,
        };
        for mut rule in built_in(rules) {
            for given in list.iter() {
                if given.weighs_as(&rule) && given.overlaps(&rule) {
                    rule.letters.retain(|letter| !given.letters.contains(letter));
                }
            }
            if !rule.letters.is_empty() {
                list.push(rule);
            }
        }
    }
}

impl IndexSettings {
    /// The defaults with each layer applied in turn, validated.
    pub fn resolve(layers: impl IntoIterator<Item = SettingsLayer>) -> Result<Self, SettingsError> {
        let mut settings = Self::default();
        let mut presets = Vec::new();
        for layer in layers {
            layer.preset.iter().for_each(|preset| preset.change_defaults(&mut settings));
            presets.extend(layer.preset);
            settings = Self {
                enzyme: layer.enzyme.unwrap_or(settings.enzyme),
                specificity: layer.specificity.unwrap_or(settings.specificity),
                missed_cleavages: layer.missed_cleavages.unwrap_or(settings.missed_cleavages),
                clip_methionine: layer.clip_methionine.unwrap_or(settings.clip_methionine),
                min_length: layer.min_length.unwrap_or(settings.min_length),
                max_length: layer.max_length.unwrap_or(settings.max_length),
                min_mass: layer.min_mass.unwrap_or(settings.min_mass),
                max_mass: layer.max_mass.unwrap_or(settings.max_mass),
                fixed_mod: rules("fixed-mod", layer.fixed_mod, settings.fixed_mod)?,
                variable_mod: rules("variable-mod", layer.variable_mod, settings.variable_mod)?,
                max_variable_mods: layer.max_variable_mods.unwrap_or(settings.max_variable_mods),
                decoys: layer.decoys.unwrap_or(settings.decoys),
                decoy_tag: layer.decoy_tag.or(settings.decoy_tag),
                seed: layer.seed.unwrap_or(settings.seed),
                fragments: layer.fragments.unwrap_or(settings.fragments),
            };
        }
        presets.sort_unstable();
        if presets.contains(&Preset::Tmt) && presets.contains(&Preset::TmtPro) {
            let problem = "the presets tmt and tmtpro label the same sites; choose tmt for 6 to \
                 11 channels, or tmtpro for 16 and more";
            return Err(SettingsError::Invalid(problem.to_owned()));
        }
        presets.iter().for_each(|preset| preset.add_modifications(&mut settings));
        settings.validate()?;
        Ok(settings)
    }
}

fn rules(
    key: &str,
    given: Option<Vec<ModChoice>>,
    earlier: Vec<ModRule>,
) -> Result<Vec<ModRule>, SettingsError> {
    match given {
        None => Ok(earlier),
        Some(choices) if choices.iter().all(|choice| choice.0.is_none()) => Ok(Vec::new()),
        Some(choices) => choices.into_iter().map(|c| c.0).collect::<Option<_>>().ok_or_else(|| {
            SettingsError::Invalid(format!(
                "{key} has both `none` and a modification; naming any replaces the default, so \
                 leave `none` out"
            ))
        }),
    }
}
