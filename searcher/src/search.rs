//! Searches a chunk in batches of similar mass on all threads.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use psms::{PrecursorSource, Psm};
use rayon::prelude::*;
use scoring::{BatchSearch, Query, Scored, SearchContext};
use search_settings::{Precursors, SearchSettings};
use spectra::{Isolation, Peak, Precursor, prepare_peaks};
use trellis_core::chemistry::Fragmentation;
use trellis_core::chemistry::mass::{self, ISOTOPE_STEP};
use trellis_core::index::IndexError;

use crate::chimeras::Remainder;
use crate::overlap::let_others_work;
use crate::precursors;
use crate::read::Entry;
use crate::request::Progress;

/// Searches one chunk after another, and counts their queries for the progress that it reports.
#[derive(Default)]
pub(crate) struct Sweeps {
    queries: u64,
}

/// A spectrum under one reading of its precursor, before its peaks are prepared.
struct Task<'a> {
    /// The position of its spectrum in the chunk.
    entry: u32,
    /// All of the spectrum's, or those that earlier peptides left.
    peaks: &'a [Peak],
    precursor: Precursor,
    source: PrecursorSource,
    fragmentation: Fragmentation,
}

/// For each entry of a chunk, its PSMs. They are large, and move only once more: into their block.
pub(crate) type BySpectrum = Vec<Vec<Psm>>;

impl Sweeps {
    /// The PSMs still lack their proteins, which `origins` looks up.
    pub fn search(
        &mut self,
        context: &SearchContext,
        entries: &[Entry],
        progress: Progress,
    ) -> Result<BySpectrum, IndexError> {
        let settings = context.settings();
        let mut psms = self.first_peptides(context, entries, progress)?;
        if settings.peptides_per_spectrum > 1 {
            let whole = |entry| {
                let envelopes = precursors::envelopes(entry, settings);
                let all = precursors::stated(entry, settings).chain(envelopes);
                Some(Remainder::whole(entry, all.collect()))
            };
            let remainders = entries.par_iter().map(whole).collect();
            self.add_further_peptides(context, entries, remainders, &mut psms, progress)?;
        }
        Ok(psms)
    }

    /// Each spectrum's are in order of charge and precursor.
    fn search_all(
        &mut self,
        context: &SearchContext,
        entries: &[Entry],
        tasks: &[Task],
        progress: Progress,
    ) -> Result<BySpectrum, IndexError> {
        let (done, total) = (AtomicU64::new(self.queries), self.queries + tasks.len() as u64);
        let advance = |queries: u64| progress(done.fetch_add(queries, Relaxed) + queries, total);
        let mut by_query = search_tasks(context, entries, tasks, &advance)?;
        by_query.par_sort_unstable_by_key(|it| it.0);
        let mut all = vec![Vec::new(); entries.len()];
        for (((entry, ..), _), mut found) in by_query {
            match &mut all[entry as usize] {
                own if own.is_empty() => *own = found,
                own => own.append(&mut found),
            }
        }
        self.queries = total;
        Ok(all)
    }

    /// Envelopes are searched where the file's own precursor leaves doubt.
    fn first_peptides(
        &mut self,
        context: &SearchContext,
        entries: &[Entry],
        progress: Progress,
    ) -> Result<BySpectrum, IndexError> {
        let settings = context.settings();
        let stated: Vec<_> =
            entries.par_iter().map(|it| precursors::stated(it, settings).collect()).collect();
        let mut psms = self.search_all(context, entries, &whole(entries, &stated), progress)?;
        // Features that are there only for a pin file must not change the rows.
        let is_rescored = settings.rescore;
        let envelopes = |(entry, own): (&Entry, &Vec<Psm>)| {
            let is_settled = || is_rescored && own.iter().any(precursors::settles);
            match entry.isolation.is_none() || is_settled() {
                true => Vec::new(),
                false => precursors::envelopes(entry, settings),
            }
        };
        let envelopes: Vec<_> = entries.par_iter().zip(&psms).map(envelopes).collect();
        let others = whole(entries, &envelopes);
        if !others.is_empty() {
            let others = self.search_all(context, entries, &others, progress)?;
            psms.par_iter_mut().zip(others).for_each(|(own, mut others)| {
                own.append(&mut others);
                // Each query's PSMs stay together and in order.
                own.sort_by_key(order);
                precursors::drop_hopeless(own, is_rescored);
            });
        }
        Ok(psms)
    }

    /// Searches what the latest peptide of each spectrum leaves, until there are enough.
    fn add_further_peptides(
        &mut self,
        context: &SearchContext,
        entries: &[Entry],
        mut remainders: Vec<Option<Remainder>>,
        psms: &mut BySpectrum,
        progress: Progress,
    ) -> Result<(), IndexError> {
        let alphabet = context.alphabet();
        for number in 2..=context.settings().peptides_per_spectrum {
            (&mut remainders, entries, &mut *psms).into_par_iter().for_each(
                |(left, entry, own)| {
                    let latest = own.partition_point(|psm| psm.peptide_number < number - 1);
                    *left = left
                        .take()
                        .and_then(|it| it.without_best(alphabet, entry, &mut own[latest..]));
                },
            );
            let spectra = (0..).zip(&remainders).filter_map(|(at, it)| Some((at, it.as_ref()?)));
            let tasks =
                tasks(entries, spectra.map(|(at, it)| (at, &it.peaks[..], &it.precursors[..])));
            let further = self.search_all(context, entries, &tasks, progress)?;
            (&remainders, further, &mut *psms).into_par_iter().for_each(
                |(left, mut further, own)| {
                    let is_new =
                        |psm: &Psm| left.as_ref().is_some_and(|it| !it.repeats(alphabet, psm));
                    further.retain(|psm| psm.fixed_score().is_some() && is_new(psm));
                    precursors::drop_hopeless(&mut further, context.settings().rescore);
                    further.iter_mut().for_each(|psm| psm.peptide_number = number);
                    own.append(&mut further);
                },
            );
        }
        Ok(())
    }
}

/// The spectrum, the charge and the precursor of a PSM.
type Order = (u32, u8, u64);

fn order(psm: &Psm) -> Order {
    (psm.spectrum, psm.charge, psm.precursor_mz.to_bits())
}

/// The tasks of all the peaks of each entry, under its `precursors`.
fn whole<'a>(
    entries: &'a [Entry],
    precursors: &'a [Vec<(Precursor, PrecursorSource)>],
) -> Vec<Task<'a>> {
    let spectra = (0..).zip(entries).zip(precursors);
    tasks(entries, spectra.map(|((at, entry), own)| (at, &entry.spectrum.peaks[..], &own[..])))
}

/// By kind, then by mass. Each of `spectra` is a position, its peaks and its precursors.
fn tasks<'a>(
    entries: &[Entry],
    spectra: impl Iterator<Item = (u32, &'a [Peak], &'a [(Precursor, PrecursorSource)])>,
) -> Vec<Task<'a>> {
    let mut tasks = Vec::with_capacity(entries.len());
    for (entry, peaks, precursors) in spectra {
        let Entry { resolution, series, .. } = entries[entry as usize];
        tasks.extend(precursors.iter().map(|&(precursor, source)| {
            let fragmentation = Fragmentation::new(resolution, series, precursor.charge);
            Task { entry, peaks, precursor, source, fragmentation }
        }));
    }
    tasks.par_sort_by_cached_key(|task @ Task { precursor, .. }| {
        (
            task.fragmentation.kind(),
            mass::neutral(precursor.mz, precursor.charge).max(0.0).to_bits(),
        )
    });
    tasks
}

/// The PSMs of a task, after their order and the task's position.
type Found = ((Order, usize), Vec<Psm>);

/// Threads take batches in turn, so that together they read the index from front to back. Gives
/// what they find in no order.
fn search_tasks<'t>(
    context: &SearchContext,
    entries: &[Entry],
    tasks: &'t [Task<'t>],
    advance: &(dyn Fn(u64) + Sync),
) -> Result<Vec<Found>, IndexError> {
    let alike = tasks.chunk_by(|a, b| a.fragmentation.kind() == b.fragmentation.kind());
    let batches = alike.flat_map(|alike| alike.chunks(context.batch_size()));
    let numbered = |done: &mut usize, batch: &'t [Task<'t>]| {
        *done += batch.len();
        Some((*done - batch.len(), batch))
    };
    let batches: Vec<(usize, &[Task])> = batches.scan(0, numbered).collect();
    let next = AtomicUsize::new(0);
    let work = |_: rayon::BroadcastContext| {
        let (mut search, mut psms) = (BatchSearch::new(context), Vec::new());
        while let Some(&(first, batch)) = batches.get(next.fetch_add(1, Relaxed)) {
            let found = search_batch(context, &mut search, entries, batch)
                .inspect_err(|_| next.store(batches.len(), Relaxed))?;
            let keyed = |(task, own): (usize, Vec<Psm>)| Some(((order(own.first()?), task), own));
            psms.extend((first..).zip(found).filter_map(keyed));
            advance(batch.len() as u64);
            let_others_work();
        }
        Ok(psms)
    };
    rayon::broadcast(work).into_iter().try_fold(Vec::new(), |mut all, some: Result<Vec<_>, _>| {
        let mut some = some?;
        some.append(&mut all);
        Ok(some)
    })
}

fn search_batch(
    context: &SearchContext,
    search: &mut BatchSearch,
    entries: &[Entry],
    batch: &[Task],
) -> Result<Vec<Vec<Psm>>, IndexError> {
    let settings = context.settings();
    let peaks: Vec<Cow<[Peak]>> = (batch.iter())
        .map(|task| prepare_peaks(task.peaks, task.precursor, task.fragmentation, settings))
        .collect();
    let entry = |task: &Task| &entries[task.entry as usize];
    let queries: Vec<Query> = (batch.iter().zip(&peaks))
        .map(|(task, peaks)| Query {
            limits: precursors::limits(entry(task), task.source, settings),
            ..context.query(peaks, task.precursor, task.fragmentation)
        })
        .collect();
    let is_window = settings.precursors == Precursors::Window;
    let isolations = batch.iter().filter(|_| is_window).map(|task| match &entry(task).isolation {
        Some(isolation) => isolation.window,
        None => Isolation::around(task.precursor.mz).window,
    });
    let rankings = search.search(&queries, &isolations.collect::<Vec<_>>())?;
    let mut psms = Vec::with_capacity(batch.len());
    for (task, ranking) in batch.iter().zip(rankings) {
        let psm = |scored| {
            let mut psm = psm(task, scored, ranking.candidates, settings);
            psm.ms1 = precursors::evidence(entry(task), &psm, settings).map(Box::new);
            if is_window && !precursors::allows(settings, task.precursor, psm.mass) {
                psm.precursor_source = PrecursorSource::Window;
            }
            psm
        };
        psms.push(ranking.best.into_iter().map(psm).collect());
    }
    Ok(psms)
}

/// Its `spectrum` is the task's entry, and it does not yet know its proteins or whether it is
/// a decoy.
fn psm(task: &Task, scored: Scored, candidates: u64, settings: &SearchSettings) -> Psm {
    let Scored { hit, rank_score, xcorr, drip, features, gradients, localisation } = scored;
    let Precursor { mz, charge } = task.precursor;
    let difference = mass::neutral(mz, charge) - hit.mass;
    let isotope_error = match hit.shift {
        // One that was not asked for stays a part of the mass shift.
        Some(shift) => Some(((difference - shift.mass) / ISOTOPE_STEP).round() as i8)
            .filter(|isotope| settings.isotope_errors.contains(isotope))
            .unwrap_or(0),
        None => settings.nearest_isotope_error(difference),
    };
    Psm {
        spectrum: task.entry,
        charge,
        precursor_mz: mz,
        candidates,
        isotope_error,
        mass_offset: settings.nearest_offset(difference - f64::from(isotope_error) * ISOTOPE_STEP),
        precursor_source: task.source,
        ms1: None,
        peptide_number: 1,
        mass: hit.mass,
        is_decoy: false,
        origins: Box::default(),
        other_spellings: Box::default(),
        flanks: Box::default(),
        search_score: hit.score,
        xcorr,
        drip,
        features,
        gradients,
        localisation,
        score: rank_score,
        rank: 0,
        q_value: None,
        error_probability: None,
        pooled_q_value: None,
        fdr_class: None,
        codes: hit.codes,
    }
}
