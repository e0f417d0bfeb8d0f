//! Settings that are words: read in any letter case, stored as their flag spells them.

use super::SettingsError;

/// Stores a type as the text that its flag takes.
macro_rules! serde_as_text {
    ($name:ty) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
                String::deserialize(source)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(super) use serde_as_text;

macro_rules! choices {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $name {
            $($(#[$about])* $variant,)*
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
                out.write_str(match self { $(Self::$variant => $word,)* })
            }
        }

        impl std::str::FromStr for $name {
            type Err = SettingsError;

            fn from_str(text: &str) -> Result<Self, SettingsError> {
                choose(text, &[$(($word, Self::$variant),)*]).map(|choice| choice.1)
            }
        }

        serde_as_text!($name);
    };
}

choices! {
    /// How many ends of a peptide must be cleavage sites.
    Specificity {
        /// Both.
        Full = "full",
        /// At least one.
        Semi = "semi",
        /// Neither: the enzyme plays no part.
        None = "none",
    }
}

choices! {
    /// How decoys are made for targets that the FASTA files give none.
    Decoys {
        /// The residues between the two ends, in a seeded random order.
        Shuffle = "shuffle",
        /// The residues between the two ends, backwards; shuffled where that peptide is taken.
        Reverse = "reverse",
        /// Not at all.
        None = "none",
    }
}

choices! {
    /// The fragment resolutions that an index serves with trellises.
    Fragments {
        /// High and low.
        Both = "both",
        /// 0.02 Th bins.
        HighRes = "high-res",
        /// 1.0005079 Th bins.
        LowRes = "low-res",
    }
}

choices! {
    /// Ready settings for a kind of experiment.
    Preset {
        /// TMT 6-, 10- and 11-plex labels.
        Tmt = "tmt",
        /// TMTpro 16- and 18-plex labels.
        TmtPro = "tmtpro",
        /// Enriched phosphopeptides.
        Phospho = "phospho",
        /// HLA class I peptides.
        Hla = "hla",
    }
}

/// A name without what people spell in different ways: case, spaces, hyphens and underscores.
pub(super) fn squash(name: &str) -> String {
    let kept = name.chars().filter(|c| !c.is_whitespace() && !matches!(c, '-' | '_'));
    kept.flat_map(char::to_lowercase).collect()
}

/// The known name that `text` is most likely a slip for.
pub(super) fn nearest<'a>(text: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The comparison takes time in the product of the lengths.
    let text: String = squash(text).chars().take(64).collect();
    let scored = names.into_iter().map(|name| (strsim::jaro_winkler(&text, &squash(name)), name));
    let close = scored.filter(|&(similarity, _)| similarity > 0.8);
    close.min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, name)| name)
}

/// The entry that `text` names.
pub(super) fn choose<T: Copy>(
    text: &str,
    entries: &[(&'static str, T)],
) -> Result<(&'static str, T), SettingsError> {
    let wanted = squash(text);
    entries.iter().find(|entry| squash(entry.0) == wanted).copied().ok_or_else(|| {
        let names: Vec<&str> = entries.iter().map(|entry| entry.0).collect();
        let guess = nearest(text, names.iter().copied());
        let guess = guess.map(|name| format!("did you mean `{name}`? ")).unwrap_or_default();
        SettingsError::value(text, format!("{guess}the choices are {}", names.join(", ")))
    })
}
