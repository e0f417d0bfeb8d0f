//! The best forms seen so far.

use trellis_core::Malformed;
use trellis_core::chemistry::{Form, FormRecord, Occurrence};

/// A scored form.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hit {
    pub score: f64,
    pub codes: Box<[u8]>,
    pub mass: f64,
    pub is_decoy: bool,
    pub occurrences: Box<[Occurrence]>,
}

impl Hit {
    pub fn form(&self) -> Form<'_> {
        Form(&self.codes)
    }
}

/// Orders forms of equal score, lowest first. A hash favours neither targets nor decoys.
pub(crate) fn tie_break(form: Form<'_>) -> (u64, Form<'_>) {
    (xxhash_rust::xxh3::xxh3_64(form.0), form)
}

/// The best `keep` of the forms offered, whatever their order.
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
    pub fn offer<'a>(
        &mut self,
        score: f64,
        record: impl FnOnce() -> Result<FormRecord<'a>, Malformed>,
    ) -> Result<(), Malformed> {
        self.total += score;
        if score >= self.threshold() {
            let FormRecord { form, mass, is_decoy, occurrences } = record()?;
            if let Some(at) = self.make_room(score, form) {
                let (codes, occurrences) = (form.0.into(), occurrences.into());
                self.hits.insert(at, Hit { score, codes, mass, is_decoy, occurrences });
            }
        }
        Ok(())
    }

    pub fn insert(&mut self, hit: Hit) {
        if let Some(at) = self.make_room(hit.score, hit.form()) {
            self.hits.insert(at, hit);
        }
    }

    fn make_room(&mut self, score: f64, form: Form) -> Option<usize> {
        let at = self.hits.partition_point(|hit| {
            hit.score > score || (hit.score == score && tie_break(hit.form()) < tie_break(form))
        });
        (at < self.keep).then(|| {
            self.hits.truncate(self.keep - 1);
            at
        })
    }
}
