//! The best peptidoforms seen so far.

use trellis_core::chemistry::Peptidoform;

/// A scored peptidoform.
#[derive(Clone, Debug, PartialEq)]
pub struct Hit {
    /// By the score that was searched with. Higher is better.
    pub score: f64,
    /// The peptidoform, over the alphabet of the index.
    pub codes: Box<[u8]>,
    /// Its neutral mass.
    pub mass: f64,
}

impl Hit {
    /// A view of `codes`.
    pub fn peptidoform(&self) -> Peptidoform<'_> {
        Peptidoform(&self.codes)
    }
}

/// Orders peptidoforms of equal score, lowest first. A hash favours neither targets nor decoys.
pub fn tie_break(peptidoform: Peptidoform<'_>) -> (u64, Peptidoform<'_>) {
    (xxhash_rust::xxh3::xxh3_64(peptidoform.0), peptidoform)
}

/// The best `keep` of the peptidoforms offered, whatever their order.
#[derive(Clone, Debug)]
pub(crate) struct Top {
    keep: usize,
    /// Best first.
    pub hits: Vec<Hit>,
    /// The sum of all scores offered. Only the direct engine offers every candidate.
    pub total: f64,
}

impl Top {
    pub fn new(keep: usize) -> Self {
        Self { keep: keep.max(1), hits: Vec::new(), total: 0.0 }
    }

    /// The least score that can still enter.
    #[inline]
    pub fn threshold(&self) -> f64 {
        self.hits.get(self.keep - 1).map_or(f64::NEG_INFINITY, |last| last.score)
    }

    #[inline]
    pub fn offer(&mut self, score: f64, peptidoform: Peptidoform, mass: f64) {
        self.total += score;
        if score >= self.threshold()
            && let Some(at) = self.make_room(score, peptidoform)
        {
            self.hits.insert(at, Hit { score, codes: peptidoform.0.into(), mass });
        }
    }

    pub fn insert(&mut self, hit: Hit) {
        if let Some(at) = self.make_room(hit.score, hit.peptidoform()) {
            self.hits.insert(at, hit);
        }
    }

    fn make_room(&mut self, score: f64, peptidoform: Peptidoform) -> Option<usize> {
        let at = self.hits.partition_point(|hit| {
            hit.score > score
                || (hit.score == score && tie_break(hit.peptidoform()) < tie_break(peptidoform))
        });
        (at < self.keep).then(|| {
            self.hits.truncate(self.keep - 1);
            at
        })
    }
}
