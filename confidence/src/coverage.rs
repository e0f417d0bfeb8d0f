//! The residues of a protein that its peptides cover.

use std::ops::Range;

use crate::{Identifications, ProteinRow};

impl ProteinRow {
    /// The stretches of the group's first protein that its peptides cover, ascending and apart. A
    /// peptide counts at each of its places.
    pub fn covered(&self, found: &Identifications) -> Vec<Range<u32>> {
        let peptides = self.peptides.iter().map(|&at| &found.peptides[at]);
        let places = peptides.flat_map(|peptide| {
            let length = peptide.peptidoform().residues().len() as u32;
            let own = peptide.origins.iter().filter(|origin| origin.protein == self.proteins[0]);
            own.map(move |origin| origin.start..origin.start + length)
        });
        union(places.collect())
    }
}

fn union(mut stretches: Vec<Range<u32>>) -> Vec<Range<u32>> {
    stretches.sort_unstable_by_key(|stretch| stretch.start);
    stretches.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
    stretches
}

#[cfg(test)]
mod tests {
    #[test]
    fn nested_overlapping_and_adjacent_peptides_count_once() {
        assert_eq!(super::union(vec![30..40, 0..20, 5..9, 18..25, 40..47]), [0..25, 30..47]);
    }
}
