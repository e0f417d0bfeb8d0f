//! Searches a batch of queries: `rank` finds their best candidates, and `describe` scores those.

mod context;
mod describe;
mod rank;

use trellis_core::index::IndexError;

pub use self::context::SearchContext;
pub use self::describe::{DripSummary, Scored, gradient_names};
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
    /// The most queries in a batch. Those of similar mass share the most work.
    pub const QUERIES: usize = trellis_core::viterbi::LANES;

    /// A search that has done nothing yet.
    pub fn new(context: &'a SearchContext<'a>) -> Self {
        Self { context, engine: Engine::new(context.index, context.simd, context.settings.beam.0) }
    }

    /// Searches from one to [`Self::QUERIES`] queries that have the same fragmentation.
    pub fn search(&mut self, queries: &[Query]) -> Result<Vec<Ranking>, IndexError> {
        let Self { context, engine } = self;
        let (tolerance, isotopes) =
            (context.settings.precursor_tolerance, &context.settings.isotope_errors);
        let window = |query: &Query| Window::new(query.mass, query.charge, tolerance, isotopes);
        let windows: Vec<Window> = queries.iter().map(window).collect();
        let ranked = rank::rank(context, engine, &windows, queries)?;
        let ranking = |(query, ranked): (&Query, rank::Ranked)| Ranking {
            candidates: ranked.candidates,
            best: describe::describe(context, &mut engine.fragmenter, query, ranked),
        };
        Ok(queries.iter().zip(ranked).map(ranking).collect())
    }
}
