//! Takes a table of evidence through the trellises that its queries' windows overlap.

use trellis_core::Malformed;
use trellis_core::chemistry::{Alphabet, Fragmentation, Fragmenter};
use trellis_core::index::{Buffer, Index, IndexError};
use trellis_core::trellis::Trellis;
use trellis_core::viterbi::{Beam, Bounds, IonLabels, Kernel, Simd, Table, Width, Windows};

use super::quantise::Scale;
use super::{Lane, window};
use crate::scores::{Bounded, LinearBound};

/// The beam gets the paths of this many trellises at once, or of fewer if their bounds take so many bytes,
/// or the trellises themselves where they are not mapped.
const POOLED_PARTS: usize = 16;
const POOLED_BYTES: usize = 2 << 20;
/// A lane's first round has at least this many more paths than it wants hits.
const SPARE_PATHS: usize = 4;

/// A table that linear bounds can be rounded into.
pub(super) trait Quantised: Table + Default {
    /// Replaces the evidence with that of these lanes, and gives the scale of each.
    fn fill<S: Bounded>(
        &mut self,
        simd: Simd,
        alphabet: &Alphabet,
        fragmentation: Fragmentation,
        lanes: &[Lane<S>],
        room: &mut Room,
    ) -> Vec<Scale>;
}

/// For the bound of one lane at a time.
#[derive(Default)]
pub(super) struct Room {
    pub bound: LinearBound,
    /// For each label, zero between uses.
    pub totals: Vec<f64>,
}

/// What a sweep borrows from its engine.
pub(super) struct Way<'a, 'i> {
    pub index: &'i Index,
    pub simd: Simd,
    pub width: Width,
    pub fragmenter: &'a mut Fragmenter<'i>,
}

/// Reusable memory.
#[derive(Default)]
pub(super) struct Sweep<T: Table> {
    evidence: T,
    room: Room,
    bounds: Bounds<T>,
    beam: Beam<T>,
    /// Plain reads share one block of memory, which costs the allocator far less than one each. The
    /// buffers are for a trellis that is too large for it, and for those of format 1.
    words: Vec<u64>,
    buffers: [Buffer; POOLED_PARTS],
}

impl<T: Quantised> Sweep<T> {
    pub fn search<S: Bounded>(
        &mut self,
        way: &mut Way,
        fragmentation: Fragmentation,
        lanes: &mut [Lane<S>],
    ) -> Result<(), IndexError> {
        let labels = IonLabels::new(way.index.alphabet(), fragmentation);
        let labels = if S::SHIFTS_IONS { labels.shifted() } else { labels };
        lanes.chunks_mut(T::LANES).try_for_each(|lanes| self.pass(way, &labels, lanes))
    }

    fn pass<S: Bounded>(
        &mut self,
        way: &mut Way,
        labels: &IonLabels,
        lanes: &mut [Lane<S>],
    ) -> Result<(), IndexError> {
        let Self { evidence, room, bounds, beam, words, buffers } = self;
        let Way { index, simd, width, fragmenter } = way;
        let alphabet = index.alphabet();
        let scales = evidence.fill(*simd, alphabet, labels.fragmentation(), lanes, room);
        let need = |lane: &Lane<S>, scale: &Scale| scale.need(lane.top.threshold()).min(T::CEILING);
        let mut needs: Vec<i16> = lanes.iter().zip(&scales).map(|it| need(it.0, it.1)).collect();
        needs.resize(T::LANES, T::CEILING);

        let mut parts = window::parts(index, lanes.iter().map(|lane| lane.window));
        // Heavy peptides have more ions, and so the best chance matches. In an open window, taking
        // them first raises the needs so soon that half as many candidates get an exact score.
        // A capped beam takes one trellis at a time in one order, since its hits must not depend on
        // the other lanes.
        let is_exact = *width == Width::Exact;
        if is_exact && lanes.iter().any(|lane| lane.window.is_open()) {
            parts.reverse();
        }
        let hits = lanes.iter().map(|lane| lane.top.places()).max().unwrap_or(1);
        let (mut parts, mut windows) = (&parts[..], Windows::default());
        // Growing by steps would leave the allocator a block of each size.
        bounds.reserve(POOLED_BYTES + POOLED_BYTES / 2);
        if parts.first().is_some_and(|&part| index.words_to_read(part) > 0) {
            words.resize(POOLED_BYTES / size_of::<u64>(), 0);
        }
        while !parts.is_empty() {
            let (mut kernels, mut free) = (Vec::with_capacity(POOLED_PARTS), &mut words[..]);
            bounds.clear();
            for (&part, buffer) in parts.iter().zip(&mut *buffers) {
                if !kernels.is_empty() && index.words_to_read(part) > free.len() {
                    break;
                }
                let trellis = index.trellis_in(part, &mut free, buffer)?;
                let kernel = Kernel { simd: *simd, trellis, labels, evidence: &*evidence };
                open_windows(&mut windows, &trellis, alphabet, lanes)
                    .and_then(|()| bounds.add(kernel, &windows, &T::pack(|lane| needs[lane])))
                    .map_err(|cause| index.malformed(part, cause))?;
                kernels.push(kernel);
                if !is_exact || bounds.bytes() >= POOLED_BYTES {
                    break;
                }
            }
            // The best paths raise the needs, which few of the others then reach.
            let cut = is_exact.then(|| bounds.reached_by(*simd, hits + SPARE_PATHS));
            let cut = T::pack(|at| cut.map_or(needs[at], |cut| T::lane(&cut, at).max(needs[at])));
            for is_first in [true, false] {
                match is_first {
                    true => bounds.hand_out(*simd, &cut, None),
                    false => bounds.hand_out(*simd, &T::pack(|lane| needs[lane]), Some(&cut)),
                }
                for (at, (lane, scale)) in lanes.iter_mut().zip(&scales).enumerate() {
                    beam.search(&kernels, bounds, at, *width, needs[at], |peptidoform| {
                        lane.consider(peptidoform, fragmenter);
                        needs[at] = need(lane, scale);
                        needs[at]
                    })
                    .map_err(|(nth, cause)| index.malformed(parts[nth], cause))?;
                }
            }
            parts = &parts[kernels.len()..];
        }
        Ok(())
    }
}

/// Gives each lane its groups of a trellis, and counts their candidates.
fn open_windows<S>(
    windows: &mut Windows,
    trellis: &Trellis,
    alphabet: &Alphabet,
    lanes: &mut [Lane<S>],
) -> Result<(), Malformed> {
    windows.clear();
    for (at, lane) in lanes.iter_mut().enumerate() {
        for groups in lane.window.groups(trellis) {
            lane.candidates += lane.window.count(trellis, alphabet, groups.clone())?;
            windows.open(at, groups);
        }
    }
    Ok(())
}
