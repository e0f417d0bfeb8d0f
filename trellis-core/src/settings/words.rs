//! Settings that are words: read in any letter case, stored as their flag spells them.

/// A value that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{text}`: {cause}")]
pub struct Mistake {
    text: String,
    cause: String,
}

impl Mistake {
    /// `cause` says what is wrong with `text`, and what to write.
    pub fn new(text: &str, cause: impl Into<String>) -> Self {
        Self { text: text.to_owned(), cause: cause.into() }
    }
}

/// Stores a type as the text that its flag takes.
#[macro_export]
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

/// Defines an enum whose variants are written as the given words.
#[macro_export]
macro_rules! choices {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $name {
            $(#[doc = concat!("`", $word, "`.")] $(#[$about])* $variant,)*
        }

        impl $name {
            /// The word for each choice, in order.
            pub const WORDS: &[&str] = &[$($word),*];
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
                out.write_str(Self::WORDS[*self as usize])
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::settings::Mistake;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                $crate::settings::choose(text, &[$(($word, Self::$variant),)*]).map(|choice| choice.1)
            }
        }

        $crate::serde_as_text!($name);
    };
}

/// A name without what people spell in different ways: case, spaces, hyphens and underscores.
pub fn squash(name: &str) -> String {
    let kept = name.chars().filter(|c| !c.is_whitespace() && !matches!(c, '-' | '_'));
    kept.flat_map(char::to_lowercase).collect()
}

/// The known name that `text` is most likely a slip for.
pub fn nearest<'a>(text: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The comparison takes time in the product of the lengths.
    let text: String = squash(text).chars().take(64).collect();
    let scored = names.into_iter().map(|name| (strsim::jaro_winkler(&text, &squash(name)), name));
    let close = scored.filter(|&(similarity, _)| similarity > 0.8);
    close.min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, name)| name)
}

/// The entry that `text` names.
pub fn choose<T: Copy>(
    text: &str,
    entries: &[(&'static str, T)],
) -> Result<(&'static str, T), Mistake> {
    let wanted = squash(text);
    entries.iter().find(|entry| squash(entry.0) == wanted).copied().ok_or_else(|| {
        let names: Vec<&str> = entries.iter().map(|entry| entry.0).collect();
        let guess = nearest(text, names.iter().copied());
        let guess = guess.map(|name| format!("did you mean `{name}`? ")).unwrap_or_default();
        Mistake::new(text, format!("{guess}the choices are {}", names.join(", ")))
    })
}
