//! From identifications to quantities.
//!
//! A [`Plan`] is checked before the search. [`Recordings`] keep what quantification needs while the
//! spectrum files are read. After the FDR, [`quantify`] measures the accepted precursors, by their
//! reporter ions or their MS1 traces, and rolls them up to peptides, sites and protein groups.

mod admitted;
mod comparison;
mod design;
mod error;
mod intensities;
mod isobaric;
mod label_free;
mod plan;
mod recordings;
mod roll_up;
mod sheet;
mod spool;
mod statistics;

use confidence::Identifications;
use search_settings::Quantify;

use admitted::Admitted;
use recordings::Files;

pub use comparison::{Comparison, SampleFigures};
pub use design::Sample;
pub use error::QuantError;
pub use intensities::Intensities;
pub use isobaric::{ReporterScan, Reporters};
pub use label_free::{Peaks, PrecursorPeak};
pub use plan::Plan;
pub use recordings::Recordings;
pub use roll_up::{PeptideQuantity, PrecursorQuantity, ProteinQuantity, SiteQuantity, Tables};

/// The quantities of an experiment.
#[derive(Debug)]
pub struct Quantities {
    /// Never [`Quantify::Off`].
    pub method: Quantify,
    /// The columns of the tables, in the order of the design.
    pub samples: Vec<Sample>,
    /// What was measured in each file.
    pub measured: Measured,
    /// Precursors, peptides, sites and protein groups by sample.
    pub tables: Tables,
    /// What the user should be told, such as that a file has no MS1 scans.
    pub notes: Vec<String>,
}

/// The measurements in the files, which are not normalised. They wait in the scratch directory.
#[derive(Debug)]
pub enum Measured {
    /// Of isobaric labels.
    Reporters(Reporters),
    /// Of label-free runs.
    Peaks(Peaks),
}

/// Nothing if the recordings were made without a plan.
pub fn quantify(
    found: &Identifications,
    recordings: Recordings,
) -> Result<Option<Quantities>, QuantError> {
    let Some(Files { plan, scratch, reporters, surveys }) = recordings.finish()? else {
        return Ok(None);
    };
    let mut notes = plan.design.notes.clone();
    let admitted = Admitted::of(found, plan.fdr, &mut notes);
    let (measured, ions) = if plan.is_label_free() {
        let (peaks, ions) =
            label_free::measure(found, &admitted, &plan, (&surveys, &scratch), &mut notes)?;
        (Measured::Peaks(peaks), ions)
    } else {
        let search = &found.results.search;
        let (reporters, ions) =
            isobaric::measure(search, &admitted, &plan, (&reporters, &scratch), &mut notes)?;
        (Measured::Reporters(reporters), ions)
    };
    let tables = roll_up::tables(found, &admitted, &plan, ions, &mut notes)?;
    Ok(Some(Quantities {
        method: plan.method,
        samples: plan.design.samples,
        measured,
        tables,
        notes,
    }))
}
