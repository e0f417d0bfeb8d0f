//! Isobaric labels: the reporter ions of each scan.

mod channels;
mod extraction;
mod impurities;
mod recorder;
mod sums;

use std::io;
use std::path::Path;

use psms::SearchInfo;
use rayon::prelude::*;
use search_settings::Quantify;
use serde::{Deserialize, Serialize};
use trellis_core::chemistry::{Alphabet, Resolution};

use crate::admitted::Admitted;
use crate::roll_up::Ions;
use crate::spool::Spool;
use crate::{Intensities, Plan};
use extraction::{Extracted, Scan, extract, hides_pairs};
use recorder::Region;
use sums::Sums;

pub(crate) use channels::{Channel, channels, find_channel};
pub(crate) use impurities::Impurities;
pub(crate) use recorder::{ReporterRecorder, ReporterRegions};

/// A label's mass is often given with fewer decimals.
const SAME_LABEL_DA: f64 = 0.05;

/// The reporter ions of an experiment.
#[derive(Debug)]
pub struct Reporters {
    /// The names of all channels of the labels, in order of m/z.
    pub channels: Vec<&'static str>,
    /// How many scans have reporter ions, identified or not.
    pub measured: usize,
    /// A list for each file.
    scans: Spool<ReporterScan>,
}

impl Reporters {
    /// Those scans, a file at a time and in order of MS2 scan.
    pub fn by_file(&self) -> impl Iterator<Item = io::Result<Vec<ReporterScan>>> {
        self.scans.lists()
    }
}

/// The reporter ions of one scan.
#[derive(Debug, Serialize, Deserialize)]
pub struct ReporterScan {
    /// A position in [`SearchInfo::files`].
    pub file: u32,
    /// The position of the MS2 scan in its file.
    pub spectrum_index: u64,
    /// The MS2 scan's number.
    pub scan: u64,
    /// The number of the scan that has the ions: the same, or an MS3 scan's.
    pub reporter_scan: u64,
    /// The precursor's share of its isolation window, if the file has MS1 scans. It is that of the
    /// scan's admitted PSM, or else of the file's precursor.
    pub purity: Option<f32>,
    /// False if the scan is too coarse to tell N from C channels, which are then missing.
    pub is_resolved: bool,
    /// By channel. They are corrected for impurities if a table was given.
    pub intensities: Intensities,
}

/// Measures one file after another. `regions` has a list for each, with one item if it could be read.
pub(crate) fn measure(
    search: &SearchInfo,
    admitted: &Admitted,
    plan: &Plan,
    (regions, scratch): (&Spool<ReporterRegions>, &Path),
    notes: &mut Vec<String>,
) -> io::Result<(Reporters, Ions)> {
    notes.extend(unlabelled(&search.index.alphabet, plan.method));
    let channels = plan.channels.iter().map(|channel| channel.name).collect();
    let mut reporters = Reporters { channels, measured: 0, scans: Spool::new(scratch) };
    let (mut sums, forced) = (Sums::default(), search.settings.fragments.resolution());
    for (at, info) in search.files.iter().enumerate() {
        let (file, apparent, mut scans) = (at as u32, info.apparent_resolution, Vec::new());
        if let Some(regions) = regions.read(at)?.pop() {
            let said;
            (scans, said) = Run { plan, file, forced, apparent, regions }.measure();
            notes.extend(said.into_iter().map(|note| format!("{}: {note}", info.path)));
        }
        admitted.by_spectrum(file, |together| sums.add(plan, together, &mut scans))?;
        reporters.measured += scans.len();
        reporters.scans.extend(at, &scans)?;
    }
    Ok((reporters, sums.finish(plan, notes)))
}

/// Tells of a search space without the label. Ordinary fragments pass for reporters in an ion trap, so the
/// scans alone may not show that the peptides are unlabelled.
fn unlabelled(alphabet: &Alphabet, method: Quantify) -> Option<String> {
    let label = channels::label_mass(method)?;
    let mut all = alphabet.symbols().iter().flat_map(|symbol| &symbol.modifications);
    (!all.any(|it| (it.mass - label).abs() < SAME_LABEL_DA)).then(|| {
        format!(
            "the search space lacks the label of {method}, +{label}, so the peptides that are \
             quantified do not carry it. If the sample is labelled, add that to K and the N-terminus"
        )
    })
}

struct Run<'a> {
    plan: &'a Plan,
    file: u32,
    /// The resolution of the MS2 scans by the settings, and by the search's look at the file.
    forced: Option<Resolution>,
    apparent: Option<Resolution>,
    regions: ReporterRegions,
}

impl Run<'_> {
    /// MS2 and MS3 intensities do not mix: a file with reporters in MS3 scans gives only those.
    fn measure(&self) -> (Vec<ReporterScan>, Vec<String>) {
        let ReporterRegions { ms2, ms3, orphans, has_ms1, .. } = &self.regions;
        let of_ms2 = |it: &Region| self.forced.or(it.resolution).or(self.apparent);
        let (mut found, mut regions) = (self.scans(ms3, |it| it.resolution), ms3);
        if found.0.is_empty() {
            (found, regions) = (self.scans(ms2, of_ms2), ms2);
        }
        let ((scans, with_several), looked_at) = (found, regions.len());
        let (count, method, mut notes) = (scans.len(), self.plan.method, Vec::new());
        if *orphans > 0 {
            notes.push(format!("{orphans} MS3 scans are left out: their MS2 scans are not known"));
        }
        if count == 0 {
            notes.push(format!("it has no reporter ions of {method}, so it is not quantified"));
            return (scans, notes);
        }
        if with_several * 10 < looked_at {
            notes.push(format!(
                "only {with_several} of {looked_at} scans have peaks at two reporter ions of {method} \
                 or more. Check that it has those labels"
            ));
        }
        let scan =
            |it: &Region| Scan { peaks: &self.regions.peaks[it.peaks.clone()], is_ion_trap: false };
        if method == Quantify::Tmt6
            && hides_pairs(&self.plan.channels, &Vec::from_iter(regions.iter().map(scan)))
        {
            notes.push(format!(
                "it has N and C channels, of which {method} takes whichever is stronger. Check \
                 whether its labels are tmt10 or a larger set"
            ));
        }
        let coarse = scans.iter().filter(|scan| !scan.is_resolved).count();
        if coarse > 0 {
            notes.push(format!(
                "{coarse} of {count} scans are too coarse to tell N from C channels. Those channels \
                 are empty in reporters.tsv, and the scans are not quantified"
            ));
        }
        if scans.iter().all(|scan| scan.purity.is_none()) {
            let lacked = if *has_ms1 { "high-resolution MS1" } else { "MS1" };
            notes.push(format!("it has no {lacked} scans, so precursor purity is unknown"));
        }
        (scans, notes)
    }

    /// The scans with a reporter, and how many of them have several. None unless some has.
    fn scans(
        &self,
        regions: &[Region],
        resolution: impl Fn(&Region) -> Option<Resolution>,
    ) -> (Vec<ReporterScan>, usize) {
        let scan = |region: &Region| Scan {
            peaks: &self.regions.peaks[region.peaks.clone()],
            is_ion_trap: resolution(region) == Some(Resolution::Low),
        };
        let extracted = extract(&self.plan.channels, &regions.iter().map(scan).collect::<Vec<_>>());
        let with_several = extracted.iter().flatten().filter(|it| it.has_several).count();
        if with_several == 0 {
            return (Vec::new(), 0);
        }
        let row = |(region, extracted): (&Region, Option<Extracted>)| {
            let Extracted { mut intensities, is_resolved, .. } = extracted?;
            if let Some(impurities) = self.plan.impurities.as_ref().filter(|_| is_resolved) {
                impurities.correct(&mut intensities);
            }
            Some(ReporterScan {
                file: self.file,
                spectrum_index: region.owner.index,
                scan: region.owner.scan,
                reporter_scan: region.scan,
                purity: region.owner.purity,
                is_resolved,
                intensities,
            })
        };
        let mut scans: Vec<_> = regions.par_iter().zip(extracted).filter_map(row).collect();
        scans.sort_by_key(|scan| scan.spectrum_index);
        (scans, with_several)
    }
}
