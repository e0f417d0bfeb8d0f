//! Finds entries that hold the same residues in another order, as a decoy and its target do.

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::{Proteome, Role};
use trellis_core::chemistry::mass::fold_isomers;

/// Entries of this many residues do not mirror or permute each other by chance.
const LONG: usize = 30;
/// Among shorter entries, which long lists of peptides consist of, a few do. Their reversals count
/// as decoys only if they are this many, and this share of those entries.
const LEAST_PAIRS: usize = 10;
const LEAST_SHARE: f64 = 0.1;

/// The entries, sorted by a hash of their composition and then by position.
pub(super) struct Permutations(Vec<(u64, u32)>);

impl Permutations {
    pub(super) fn of(proteome: &Proteome) -> Self {
        let hashes: [u64; 256] = std::array::from_fn(|letter| xxh3_64(&[letter as u8]));
        let add = |sum: u64, letter: u8| sum.wrapping_add(hashes[usize::from(letter)]);
        let key = |protein| (residues(proteome, protein).fold(0, add), protein);
        let mut keyed: Vec<(u64, u32)> = (0..proteome.len()).into_par_iter().map(key).collect();
        keyed.par_sort_unstable();
        Self(keyed)
    }

    /// For each composition that several entries share: its targets, and its decoys.
    pub(super) fn groups(&self, proteome: &Proteome) -> impl Iterator<Item = (Vec<u32>, Vec<u32>)> {
        let shared = self.0.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1);
        shared.map(|same| {
            same.iter().map(|entry| entry.1).partition(|&it| proteome.role(it) != Role::Decoy)
        })
    }

    /// The targets that are really the reversals of other targets.
    pub(super) fn reversed(&self, proteome: &Proteome) -> Vec<u32> {
        let is_short = |protein: u32| proteome.sequence(protein).len() < LONG;
        let (short, mut pairs): (Vec<_>, Vec<_>) = (self.groups(proteome))
            .flat_map(|(targets, _)| mirrored(proteome, &targets))
            .partition(|pair| is_short(pair[0]));
        let short_entries = proteome.with_role(Role::Target).filter(|&it| is_short(it)).count();
        if is_common(short.len(), short_entries) {
            pairs.extend(short);
        }

        // A name that adds a tag to the other's settles a pair. Otherwise the earlier entry is the
        // target, unless the pairs together clearly say that the decoys were listed first.
        let naturalness = |protein: u32| {
            let sequence = proteome.sequence(protein);
            i64::from(sequence.starts_with(b"M"))
                + i64::from(matches!(sequence.last(), Some(b'K' | b'R')))
        };
        let vote = |&[earlier, later]: &[u32; 2]| {
            let longer_name =
                proteome.accession(earlier).len().cmp(&proteome.accession(later).len());
            2 * (naturalness(later) - naturalness(earlier)) + longer_name as i64
        };
        let decoys_first = 2 * pairs.iter().map(vote).sum::<i64>() > pairs.len() as i64;
        let decoy = |[earlier, later]: [u32; 2]| {
            let (first, second) = (proteome.accession(earlier), proteome.accession(later));
            let is_first = adds_tag(first, second) || (!adds_tag(second, first) && decoys_first);
            if is_first { earlier } else { later }
        };
        pairs.into_iter().map(decoy).collect()
    }

    /// The long targets that permute an earlier target, if there are too many for paralogues.
    /// They may be shuffled decoys or an entrapment set, which no sequence tells apart.
    pub(super) fn shuffled(&self, proteome: &Proteome) -> Vec<u32> {
        let mut found = Vec::new();
        for (targets, _) in self.groups(proteome) {
            let permutes = |&it: &u32| {
                proteome.sequence(it).len() >= LONG
                    && residues(proteome, it).ne(residues(proteome, targets[0]))
            };
            found.extend(targets.iter().copied().filter(permutes));
        }
        if !is_common(found.len(), proteome.with_role(Role::Target).count()) {
            found.clear();
        }
        found
    }
}

fn is_common(pairs: usize, entries: usize) -> bool {
    pairs >= LEAST_PAIRS && pairs as f64 >= LEAST_SHARE * entries as f64
}

/// Without stops, and with I as L.
fn residues(proteome: &Proteome, protein: u32) -> impl Iterator<Item = u8> {
    let letters = proteome.sequence(protein).iter().filter(|&&letter| letter != b'*');
    letters.map(|&letter| fold_isomers(letter))
}

/// The pairs among `entries`, of one composition, that read as each other backwards. The earlier
/// entry of each comes first.
///
/// M, K and R are not compared: tools keep the initial M or a peptide's last residue in place, or
/// swap each K and R with its neighbour.
fn mirrored(proteome: &Proteome, entries: &[u32]) -> Vec<[u32; 2]> {
    let reading = |&protein: &u32| {
        let mut letters: Vec<u8> =
            residues(proteome, protein).filter(|letter| !b"MKR".contains(letter)).collect();
        let forward = xxh3_64(&letters);
        letters.reverse();
        let backward = xxh3_64(&letters);
        (forward.min(backward), forward > backward, protein)
    };
    let mut readings: Vec<(u64, bool, u32)> = entries.iter().map(reading).collect();
    readings.sort_unstable();
    let mut pairs = Vec::new();
    for same in readings.chunk_by(|a, b| a.0 == b.0) {
        let (one_way, other_way) = same.split_at(same.partition_point(|reading| !reading.1));
        pairs.extend(one_way.iter().zip(other_way).map(|(a, b)| [a.2.min(b.2), a.2.max(b.2)]));
    }
    pairs
}

/// The `#N` that the reader gives a repeated accession is no tag.
fn adds_tag(accession: &str, plain: &str) -> bool {
    let is_renamed = |rest: &str| rest.strip_prefix('#').is_some_and(|n| n.parse::<u32>().is_ok());
    accession.contains(plain) && !accession.strip_prefix(plain).is_some_and(is_renamed)
}
