//! Gives each supplied decoy to one target: by its residues, else by its name, else by its place.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use trellis_core::chemistry::Protein;

use super::permutations::Permutations;
use super::{Proteome, Role};

/// A target, and the supplied decoy that stands for it.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub target: u32,
    pub decoy: u32,
}

/// No entry is in two pairs.
pub(super) fn pairs(proteome: &Proteome, permutations: &Permutations) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for (targets, decoys) in permutations.groups(proteome) {
        pairs.extend(in_order(&targets, &decoys));
    }
    for pair_more in [by_name, by_place] {
        let mut is_free = vec![true; proteome.len() as usize];
        for pair in &pairs {
            (is_free[pair.target as usize], is_free[pair.decoy as usize]) = (false, false);
        }
        let [targets, decoys] = [Role::Target, Role::Decoy].map(|role| -> Vec<u32> {
            proteome.with_role(role).filter(|&it| is_free[it as usize]).collect()
        });
        if !decoys.is_empty() {
            pairs.extend(pair_more(proteome, &targets, &decoys));
        }
    }
    pairs
}

fn in_order(targets: &[u32], decoys: &[u32]) -> impl Iterator<Item = Pair> {
    targets.iter().zip(decoys).map(|(&target, &decoy)| Pair { target, decoy })
}

fn by_name(proteome: &Proteome, targets: &[u32], decoys: &[u32]) -> Vec<Pair> {
    let mut free: FxHashMap<&str, u32> =
        targets.iter().map(|&target| (proteome.accession(target), target)).collect();
    let pair = |&decoy: &u32| {
        let mut names = Protein::untagged(proteome.accession(decoy));
        Some(Pair { target: names.find_map(|name| free.remove(name))?, decoy })
    };
    decoys.iter().filter_map(pair).collect()
}

/// Decoys of no known origin serve the targets of their own file, then those of the largest other.
/// They must be half as many as those targets, so that a stray name costs no target its decoy.
fn by_place(proteome: &Proteome, targets: &[u32], decoys: &[u32]) -> Vec<Pair> {
    let file = |protein: &u32| proteome.slots[*protein as usize].file;
    let (mut pairs, mut plain_files, mut spare) = (Vec::new(), Vec::new(), Vec::new());
    for number in 0..proteome.files.len() as u32 {
        let [targets, decoys] = [targets, decoys].map(|all| {
            &all[all.partition_point(|it| file(it) < number)
                ..all.partition_point(|it| file(it) <= number)]
        });
        if 2 * decoys.len() >= targets.len() {
            pairs.extend(in_order(targets, decoys));
            spare.extend(decoys.iter().skip(targets.len()));
        } else {
            plain_files.push(targets);
        }
    }
    plain_files.sort_by_key(|targets| Reverse(targets.len()));
    for targets in plain_files {
        if 2 * spare.len() >= targets.len() {
            pairs.extend(in_order(targets, &spare));
            spare.drain(..targets.len().min(spare.len()));
        }
    }
    pairs
}
