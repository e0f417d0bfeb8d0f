//! Searches a batch of queries: `rank` finds their best candidates, `shifted` adds those whose
//! fragments carry a mass shift, and `describe` scores them all.

mod common;
mod context;
mod describe;
mod rank;
mod shifted;

use trellis_core::index::IndexError;

pub use self::context::SearchContext;
use self::describe::Subject;
pub use self::describe::{DripSummary, Localisation, Scored, gradient_names};
use crate::engine::{Engine, Window};
use crate::scores::Query;

/// What a search found for one query.
pub struct Ranking {
    /// The number of peptidoforms in its precursor window.
    pub candidates: u64,
    /// Those that may be reported, best first.
    pub best: Vec<Scored>,
}

/// One thread's search, with its reusable memory.
pub struct BatchSearch<'a> {
    context: &'a SearchContext<'a>,
    engine: Engine<'a>,
}

impl<'a> BatchSearch<'a> {
    /// A search that has done nothing yet.
    pub fn new(context: &'a SearchContext<'a>) -> Self {
        let mut engine = Engine::new(context.index, context.simd, context.settings.beam.0);
        let spare = context.spare_sweeps.lock().ok().and_then(|mut spare| spare.pop());
        engine.sweeps = spare.unwrap_or_default();
        Self { context, engine }
    }

    /// Searches one or more queries that have the same resolution and ion series.
    /// `isolated` is empty, or has for each query a range of m/z that is searched too.
    pub fn search(
        &mut self,
        queries: &[Query],
        isolated: &[(f64, f64)],
    ) -> Result<Vec<Ranking>, IndexError> {
        let Self { context, engine } = self;
        if context.settings.shifts_ions() {
            return shifted::search(context, engine, queries);
        }
        let isotopes = &context.settings.isotope_errors;
        let window = |it: &Query| {
            context.window(it, if it.limits.is_monoisotopic { &[0] } else { isotopes })
        };
        let mut windows: Vec<Window> = queries.iter().map(window).collect();
        for ((window, query), &range) in windows.iter_mut().zip(queries).zip(isolated) {
            *window = window.with_isolated(range, query.charge);
        }
        let ranked = rank::rank(context, engine, &windows, queries)?;
        let ranking = |(query, ranked): (&Query, rank::Ranked)| {
            let candidates = ranked.candidates;
            let lists = vec![ranked.in_order(context.settings.top as usize)];
            let best = Subject::new(context, query).describe(&mut engine.fragmenter, lists)?;
            Ok(Ranking { candidates, best })
        };
        queries.iter().zip(ranked).map(ranking).collect()
    }
}

impl Drop for BatchSearch<'_> {
    fn drop(&mut self) {
        if let Ok(mut spare) = self.context.spare_sweeps.lock() {
            spare.push(std::mem::take(&mut self.engine.sweeps));
        }
    }
}
