//! Which entries are decoys, and which targets still need one.

/// Compared in any letter case. `rev_` covers MaxQuant's `REV__` too.
const DECOY_PREFIXES: [&str; 8] =
    ["rev_", "reverse_", "reversed_", "decoy_", "decoy-", "xxx_", "shuffled_", "###rev###"];

/// What an entry is to the search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A target whose peptides need generated decoys.
    Target,
    /// A target that came with decoys.
    PairedTarget,
    /// A decoy that a file supplied.
    Decoy,
}

/// Looks at the start of the accession, and at the identifier in `sp|identifier|name`. The name
/// is left out because real ones start with `REV_`.
pub(super) fn is_decoy(accession: &str) -> bool {
    let accession = accession.to_ascii_lowercase();
    accession.split('|').take(2).any(|field| {
        DECOY_PREFIXES.iter().any(|prefix| field.starts_with(prefix))
            || field.ends_with("_reversed")
    })
}

/// For files with these counts of targets and decoys, whether the targets of each have decoys.
///
/// A file needs half as many decoys as it has targets, so that a stray name does not switch
/// generation off. Decoys beyond a file's own targets serve other files, the largest first.
pub(super) fn paired_files(counts: &[(usize, usize)]) -> Vec<bool> {
    let mut spare: usize =
        counts.iter().map(|&(targets, decoys)| decoys.saturating_sub(targets)).sum();
    let mut paired: Vec<bool> =
        counts.iter().map(|&(targets, decoys)| 2 * decoys >= targets).collect();
    let mut plain: Vec<usize> = (0..counts.len()).filter(|&file| !paired[file]).collect();
    plain.sort_by_key(|&file| std::cmp::Reverse(counts[file].0));
    for file in plain {
        let targets = counts[file].0;
        if 2 * spare >= targets {
            paired[file] = true;
            spare = spare.saturating_sub(targets);
        }
    }
    paired
}
