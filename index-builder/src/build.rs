//! One build, from FASTA files to a published index.
//!
//! The bytes depend on the settings, the files' names and their entries, and on nothing else.

use std::path::{Path, PathBuf};

use trellis_core::index::{Fingerprint, IndexWriter};
use trellis_core::text;

use crate::buckets::Buckets;
use crate::encode::write_trellises;
use crate::memory::{Budget, on_at_most};
use crate::proteome::{Proteome, ProteomeReader, Role};
use crate::publish::{Destination, Plan};
use crate::space::SearchSpace;
use crate::{BuildError, ByteSize, Counts, Description, Estimate, IndexSettings, Outcome};

/// What to build, and where. The work runs on the current rayon pool.
#[derive(Clone, Debug)]
pub struct BuildRequest {
    /// The proteins.
    pub fasta: Vec<PathBuf>,
    /// More proteins, which are marked as contaminants.
    pub contaminants: Vec<PathBuf>,
    /// The search space.
    pub settings: IndexSettings,
    /// The index's directory. The build also writes in its parent.
    pub out: PathBuf,
    /// Whether a different index at `out` may be replaced.
    pub overwrite: bool,
    /// The most memory to use.
    pub memory_limit: ByteSize,
}

/// What a build tells its caller as it goes, from any thread.
#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// Something that the user should know.
    Warning(&'a str),
    /// The expected size, before any is refused.
    Estimated(Estimate),
    /// Progress.
    Advanced {
        /// What is being done, and to what.
        stage: &'static str,
        /// How many are finished.
        done: u64,
        /// How many there are.
        total: u64,
    },
}

/// What a build made, or found.
#[derive(Clone, Debug, PartialEq)]
pub struct BuildReport {
    /// What happened at the destination.
    pub outcome: Outcome,
    /// Of the index that is there now.
    pub fingerprint: Fingerprint,
    /// What it holds.
    pub counts: Counts,
}

pub(crate) type Listener<'a> = &'a (dyn Fn(Event) + Sync);

/// Builds an index and publishes it, unless the same one is there already.
pub fn build(request: &BuildRequest, listener: Listener) -> Result<BuildReport, BuildError> {
    build_staged(request, listener, &|_| {})
}

/// [`build`], for a caller that may end the process before it returns. `staged` is told the
/// directory that holds the unfinished index, which that caller must then remove.
pub fn build_staged(
    request: &BuildRequest,
    listener: Listener,
    staged: &dyn Fn(&Path),
) -> Result<BuildReport, BuildError> {
    let settings = &request.settings;
    settings.validate()?;
    let proteome = read_proteome(request)?;
    let space = SearchSpace::new(&proteome, settings)?;
    for note in settings.cautions().chain(proteome.notes.iter().cloned()) {
        listener(Event::Warning(&note));
    }

    let destination = Destination::new(&request.out, request.overwrite)?;
    let plan = destination.plan(|index| match Description::of(index) {
        Some(stored) => stored.difference(settings, &proteome.files).or_else(|| {
            let is_stale = proteome.has_other_decoys(settings, &stored.counts);
            is_stale.then(|| "an earlier release gave it other decoys".to_owned())
        }),
        None => Some("another release built it".to_owned()),
    })?;
    if let Plan::Keep(index) = &plan
        && let Some(Description { counts, .. }) = Description::of(index)
    {
        // Staging clears up after killed builds. The index serves even where that is not allowed.
        drop(destination.stage(&plan));
        return Ok(BuildReport {
            outcome: Outcome::Unchanged,
            fingerprint: index.fingerprint(),
            counts,
        });
    }

    let budget = Budget::new(request.memory_limit, proteome.memory_bytes());
    let estimate = Estimate::new(space.extent(), proteome.memory_bytes(), budget);
    listener(Event::Estimated(estimate));
    let (staging, leftovers) = destination.stage(&plan)?;
    staged(staging.path());
    for path in leftovers {
        let path = path.display();
        listener(Event::Warning(&format!(
            "{path} belongs to another build; remove it if that build is no longer running"
        )));
    }
    estimate.check_disk(destination.parent())?;

    let buckets = Buckets::for_build(staging.path(), budget)?;
    let write = || write_index(&space, budget, buckets, &staging.index(), listener);
    let (fingerprint, counts) = on_at_most(budget.threads(), write)?;
    let outcome = destination.publish(staging, settings, fingerprint)?;
    Ok(BuildReport { outcome, fingerprint, counts })
}

fn read_proteome(request: &BuildRequest) -> Result<Proteome, BuildError> {
    let mut reader = ProteomeReader::new(Budget::room_for_proteins(request.memory_limit)?);
    request.fasta.iter().try_for_each(|path| reader.read(text::open(path), path, false))?;
    request.contaminants.iter().try_for_each(|path| reader.read(text::open(path), path, true))?;
    let proteome = reader.finish(&request.settings)?;
    if (0..proteome.len()).all(|protein| proteome.role(protein) == Role::Decoy) {
        return Err(BuildError::NoTargets);
    }
    Ok(proteome)
}

/// Writes the files of an index into `directory`.
pub(crate) fn write_index(
    space: &SearchSpace,
    budget: Budget,
    [peptides, bins]: [Buckets; 2],
    directory: &Path,
    listener: Listener,
) -> Result<(Fingerprint, Counts), BuildError> {
    let progress = |stage| move |done, total| listener(Event::Advanced { stage, done, total });
    let failed = BuildError::io("write the index in", directory);
    let mut writer = IndexWriter::create(directory, space.alphabet().clone()).map_err(&failed)?;
    writer.write_proteins(space.proteome.proteins()).map_err(&failed)?;

    let mut counts = space.digest(&peptides)?;
    let mut code_counts = vec![[0u64; 3]; space.alphabet().symbols().len()];
    let expand = |band, peptides: Vec<u8>| space.expand(band, &peptides, &bins);
    peptides.drain(
        budget,
        "the peptides of one mass",
        &progress("Making lattices"),
        expand,
        |band| {
            counts = counts.plus(band.counts);
            let totals = code_counts.as_flattened_mut().iter_mut();
            totals
                .zip(band.code_counts.as_flattened())
                .for_each(|(total, count)| *total = total.wrapping_add(*count));
            band.sequences
                .map_or(Ok(()), |sequences| writer.push_sequences(sequences))
                .map_err(&failed)
        },
    )?;
    if counts.target_forms == 0 {
        return Err(BuildError::NoPeptides);
    }
    write_trellises(
        bins,
        space.alphabet(),
        budget,
        (&mut writer, directory),
        &progress("Encoding trellises"),
    )?;

    let (settings, fasta) = (space.settings.clone(), space.proteome.files.clone());
    let description = serde_json::to_string(&Description { settings, fasta, counts })
        .expect("every field has a JSON form");
    Ok((writer.finish(description, counts.decoy_forms, code_counts).map_err(failed)?, counts))
}
