//! The proteins that the rows of a search name.

use std::collections::BTreeSet;
use std::io;

use psms::Results;

/// Each as a key of [`Results::proteins`], with whether it is the source of a decoy peptide.
pub(super) fn named_proteins(
    Results { matches, .. }: &Results,
) -> io::Result<BTreeSet<(u32, bool)>> {
    let mut named = BTreeSet::new();
    matches.each(matches.blocks(), |block| {
        for psm in &block.psms {
            named.extend(psm.origins.iter().map(|origin| (origin.protein, psm.is_decoy)));
        }
        Ok(())
    })?;
    Ok(named)
}
