//! The elements that are open, and the check that each end tag closes the innermost.

use super::damaged;
use crate::error::Cause;
use crate::limits;

#[derive(Default)]
pub(super) struct OpenElements {
    /// Their names end to end, and where each starts.
    names: String,
    starts: Vec<usize>,
    /// An element that was left open, and the one that closed over it.
    pub forgiven: Option<(String, String)>,
}

impl OpenElements {
    pub(super) fn is_empty(&self) -> bool {
        self.starts.is_empty()
    }

    pub(super) fn push(&mut self, name: &str) -> Result<(), Cause> {
        if self.starts.len() >= limits::XML_DEPTH {
            return Err(Cause::TooDeep);
        }
        self.starts.push(self.names.len());
        self.names.push_str(name);
        Ok(())
    }

    /// Closes the innermost element for the end tag `name`. If that is another element, which may
    /// stay open, its name is returned, and `name` is still to be closed.
    pub(super) fn pop_until(
        &mut self,
        name: &str,
        may_stay_open: fn(&str, &str) -> bool,
    ) -> Result<Option<String>, Cause> {
        let start =
            self.starts.pop().ok_or_else(|| damaged(format!("</{name}> closes nothing")))?;
        if self.names[start..] == *name {
            self.names.truncate(start);
            return Ok(None);
        }
        let inner = self.names.split_off(start);
        if !may_stay_open(&inner, name) {
            return Err(damaged(format!("expected </{inner}>, but found </{name}>")));
        }
        self.forgiven = Some((inner.clone(), name.to_owned()));
        Ok(Some(inner))
    }
}
