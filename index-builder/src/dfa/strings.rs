//! The theoretical spectra of a part, as sorted strings of labels.

use trellis_core::chemistry::{Alphabet, Fragmentation, Fragmenter, PeptidoformRecord, Series};
use trellis_core::index::TrellisSet;
use trellis_core::trellis::label;

/// A string per peptidoform. A string's rank is its position among the distinct ones.
pub(super) struct Strings {
    labels: Vec<u16>,
    /// By peptidoform, where its string starts; then where the last one ends.
    starts: Vec<usize>,
    /// The peptidoforms, by string and then by number.
    order: Vec<u16>,
    /// By rank, where its peptidoforms start in `order`; then where the last one's end.
    ranks: Vec<usize>,
}

impl Strings {
    pub fn of_peptidoforms(
        alphabet: &Alphabet,
        records: &[PeptidoformRecord],
        set: TrellisSet,
    ) -> Self {
        let TrellisSet { resolution, max_charge } = set;
        let fragmentation = Fragmentation { resolution, series: Series::By, max_charge };
        let mut fragmenter = Fragmenter::new(alphabet);
        let (mut labels, mut starts) = (Vec::new(), vec![0]);
        for record in records {
            let ions = fragmenter.spectrum(record.peptidoform, fragmentation);
            labels.extend(ions.iter().map(|ion| label(resolution, ion.bin, ion.charge)));
            starts.push(labels.len());
        }
        Self::new(labels, starts)
    }

    pub fn new(labels: Vec<u16>, starts: Vec<usize>) -> Self {
        let string = |peptidoform: u16| {
            &labels[starts[usize::from(peptidoform)]..starts[usize::from(peptidoform) + 1]]
        };
        let mut order: Vec<u16> = (0..(starts.len() - 1) as u16).collect();
        order.sort_by_key(|&peptidoform| string(peptidoform));
        let mut ranks = vec![0];
        for same in order.chunk_by(|&a, &b| string(a) == string(b)) {
            ranks.push(ranks[ranks.len() - 1] + same.len());
        }
        Self { labels, starts, order, ranks }
    }

    pub fn total_peptidoforms(&self) -> usize {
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
        let peptidoform = usize::from(self.peptidoforms(rank)[0]);
        &self.labels[self.starts[peptidoform]..self.starts[peptidoform + 1]]
    }

    /// The peptidoforms that have the string of this rank, ascending.
    pub fn peptidoforms(&self, rank: usize) -> &[u16] {
        &self.order[self.ranks[rank]..self.ranks[rank + 1]]
    }
}
