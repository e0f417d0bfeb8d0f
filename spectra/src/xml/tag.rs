//! An opening tag, its attributes, and the bound on what is kept of them.

use std::borrow::Cow;

use quick_xml::escape::unescape;
use quick_xml::events::BytesStart;

use super::damaged;
use crate::error::Cause;
use crate::{fields, limits};

pub(crate) struct Tag<'a>(pub(super) BytesStart<'a>);

impl Tag<'_> {
    /// Without a namespace prefix.
    pub(super) fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    /// The trimmed values of the named attributes, in one pass. A missing one is empty.
    pub(super) fn values<const N: usize>(
        &self,
        keys: [&str; N],
    ) -> Result<[Cow<'_, str>; N], Cause> {
        let mut values = [const { Cow::Borrowed("") }; N];
        for attribute in self.0.attributes().with_checks(false) {
            let attribute = attribute.map_err(damaged)?;
            if let Some(place) = keys.iter().position(|&key| key == attribute.key.0)
                && let Cow::Borrowed(value) = attribute.value
            {
                // Converters copy titles and paths with a bare `&`, which stays as it is.
                let value = value.trim_ascii();
                values[place] = unescape(value).unwrap_or(Cow::Borrowed(value));
            }
        }
        Ok(values)
    }
}

/// The whole number in a value, unless it is empty.
pub(super) fn count(value: &str, wanted: &'static str) -> Result<Option<u64>, Cause> {
    let parsed = (!value.is_empty()).then(|| value.parse());
    parsed.transpose().map_err(|_| Cause::unexpected(wanted, value))
}

/// The number in a value, unless it is empty.
pub(super) fn number(value: &str, wanted: &'static str) -> Result<Option<f64>, Cause> {
    (!value.is_empty()).then(|| fields::number(value.as_bytes(), wanted)).transpose()
}

/// Bounds the memory of what a file's header defines.
#[derive(Default)]
pub(super) struct Definitions {
    bytes: usize,
}

impl Definitions {
    pub(super) fn keep(&mut self, value: &str) -> Result<String, Cause> {
        const ENTRY_BYTES: usize = 64;
        self.bytes += ENTRY_BYTES + value.len();
        if self.bytes > limits::DEFINITION_BYTES {
            let what = "the list of parameter groups and instruments";
            return Err(Cause::TooLarge { what, limit_bytes: limits::DEFINITION_BYTES });
        }
        Ok(value.to_owned())
    }
}
