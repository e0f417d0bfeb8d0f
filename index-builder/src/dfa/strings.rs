//! The theoretical spectra of a part, as sorted strings of labels.

use trellis_core::chemistry::{Alphabet, FormRecord, Fragmentation, Fragmenter, Series};
use trellis_core::index::TrellisSet;
use trellis_core::trellis::label;

/// A string per form. A string's rank is its position among the distinct ones.
pub(super) struct Strings {
    labels: Vec<u16>,
    /// By form, where its string starts; then where the last one ends.
    starts: Vec<usize>,
    /// The forms, by string and then by number.
    order: Vec<u16>,
    /// By rank, where its forms start in `order`; then where the last one's end.
    ranks: Vec<usize>,
}

impl Strings {
    pub fn of_forms(alphabet: &Alphabet, records: &[FormRecord], set: TrellisSet) -> Self {
        let TrellisSet { resolution, max_charge } = set;
        let how = Fragmentation { resolution, series: Series::By, max_charge };
        let mut fragmenter = Fragmenter::new(alphabet);
        let (mut labels, mut starts) = (Vec::new(), vec![0]);
        for record in records {
            let ions = fragmenter.spectrum(record.form, how);
            labels.extend(ions.iter().map(|ion| label(resolution, ion.bin, ion.charge)));
            starts.push(labels.len());
        }
        Self::new(labels, starts)
    }

    pub fn new(labels: Vec<u16>, starts: Vec<usize>) -> Self {
        let string = |form: u16| &labels[starts[usize::from(form)]..starts[usize::from(form) + 1]];
        let mut order: Vec<u16> = (0..(starts.len() - 1) as u16).collect();
        order.sort_by_key(|&form| string(form));
        let mut ranks = vec![0];
        for same in order.chunk_by(|&a, &b| string(a) == string(b)) {
            ranks.push(ranks[ranks.len() - 1] + same.len());
        }
        Self { labels, starts, order, ranks }
    }

    pub fn total_forms(&self) -> usize {
        self.order.len()
    }

    pub fn total_labels(&self) -> usize {
        self.labels.len()
    }

    /// The number of distinct strings.
    pub fn distinct(&self) -> usize {
        self.ranks.len() - 1
    }

    pub fn string(&self, rank: usize) -> &[u16] {
        let form = usize::from(self.forms(rank)[0]);
        &self.labels[self.starts[form]..self.starts[form + 1]]
    }

    /// The forms that have the string of this rank, ascending.
    pub fn forms(&self, rank: usize) -> &[u16] {
        &self.order[self.ranks[rank]..self.ranks[rank + 1]]
    }
}
