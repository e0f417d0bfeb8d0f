//! An MS2 spectrum, whatever file it came from.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};
use trellis_core::chemistry::{Resolution, Series};

/// A centroided peak.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Peak {
    /// In Th.
    pub mz: f32,
    /// In the file's own unit.
    pub intensity: f32,
}

/// One reading of the precursor that the file offers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Precursor {
    /// In Th.
    pub mz: f64,
    /// The precursor's, from 1.
    pub charge: u8,
}

/// A searchable MS2 record.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spectrum {
    /// Its position among all spectrum records of the file, from 0.
    pub index: u64,
    /// The scan number that the file gives, else `index + 1`. It need not be unique.
    pub scan: u64,
    /// Whether `scan` is made up from the position.
    pub lacks_scan_number: bool,
    /// The mzML id, `scan=N` for mzXML and MS2, or `index=N` for MGF.
    pub native_id: String,
    /// The title, or nothing.
    pub title: String,
    /// If the file records it.
    pub retention_seconds: Option<f64>,
    /// The selected m/z: finite and positive.
    pub precursor_mz: f64,
    /// Distinct, by charge and then m/z. Empty when the charge is unknown.
    pub precursors: Vec<Precursor>,
    /// The ions to expect, if the file records the activation.
    pub series: Option<Series>,
    /// The resolution, if the file records the analyser.
    pub resolution: Option<Resolution>,
    /// The text of an MGF `SEQ=` line.
    pub label: Option<String>,
    /// Ascending in m/z, never empty. Every m/z and intensity is finite and positive.
    pub peaks: Vec<Peak>,
}

impl Spectrum {
    /// A hash of its peaks: the same whatever its file, format or position.
    pub fn peak_hash(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&self.peaks))
    }
}
