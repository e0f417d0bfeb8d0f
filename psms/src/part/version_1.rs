//! Reads format 1 of `search.part`. These records are frozen: their fields and order are the
//! format.

use std::collections::BTreeMap;
use std::io::{self, Read};

use scoring::features::{Features, IonMatch};
use scoring::{DripSummary, MatchedIons};
use search_settings::{
    BeamWidth, EngineChoice, Fragments, Ions, Score, SearchSettings, Shard, ShiftedIons, Tolerance,
};
use serde::Deserialize;
use trellis_core::chemistry::{Alphabet, Resolution, Series};

use super::frames::{damaged, read_frame, read_list};
use crate::{
    Block, FileInfo, IndexInfo, KeptSpectra, Origin, ProteinInfo, Psm, Results, SearchInfo,
    SpectrumInfo, Tally,
};

/// Declares a frozen record, and its conversion to today's, whose further fields follow in braces.
macro_rules! frozen {
    ($old:ident => $new:ident { $($field:ident: $type:ty,)* } $($rest:tt)?) => {
        #[derive(Deserialize)]
        struct $old {
            $($field: $type,)*
        }
        frozen!(@from $old $new [$($field)*] $($rest)?);
    };
    (@from $old:ident $new:ident [$($field:ident)*] $({ $($rest:tt)* })?) => {
        impl From<$old> for $new {
            fn from(old: $old) -> Self {
                Self { $($field: old.$field.into(),)* $($($rest)*)? }
            }
        }
    };
}

frozen!(OldSettings => SearchSettings {
    score: Score,
    precursor_tolerance: Tolerance,
    isotope_errors: Vec<i8>,
    fragments: Fragments,
    ions: Ions,
    top: u32,
    rescore: bool,
    engine: EngineChoice,
    beam: BeamWidth,
    unknown_charges: Vec<u8>,
    min_peaks: u32,
    remove_precursor: bool,
    deisotope: bool,
} { ..SearchSettings::default() });

frozen!(OldFile => FileInfo {
    path: String,
    hash: u64,
    spectra_read: u64,
    spectra_searched: u64,
    unknown_charge: u64,
    skipped: Tally,
    fragments: Tally,
    ions: Tally,
    engines: Tally,
    apparent_resolution: Option<Resolution>,
    error: Option<String>,
} { location: None, kind: None, without_scan_number: 0, fragment_tolerances: Default::default(), warnings: Vec::new() });

frozen!(OldProtein => ProteinInfo {
    accession: String,
    description: String,
    length: u32,
    is_decoy: bool,
    is_contaminant: bool,
});

frozen!(OldSpectrum => SpectrumInfo {
    file: u32,
    index: u64,
    scan: u64,
    native_id: Box<str>,
    title: Box<str>,
    retention_seconds: Option<f64>,
    hash: u64,
    resolution: Resolution,
    series: Series,
});

frozen!(OldOrigin => Origin {
    protein: u32,
    start: u32,
    before: u8,
    after: u8,
} { spelling: 0 });

#[derive(Deserialize)]
struct OldOrigins(Vec<OldOrigin>);

impl From<OldOrigins> for Box<[Origin]> {
    fn from(old: OldOrigins) -> Self {
        converted(old.0).into()
    }
}

frozen!(OldFeatures => Features {
    is_eligible: bool,
    xcorr: f32,
    xcorr_lead: f32,
    ion_odds: f32,
    ion_odds_lead: f32,
    ln_peaks: f32,
    explained: f32,
    internal_gain: f32,
    immonium_own: f32,
    immonium_foreign: f32,
    matches: Box<[IonMatch]>,
} { loss_gain: 0.0, precursor_loss_own: 0.0, precursor_loss_foreign: 0.0, high_charge_gain: 0.0 });

#[derive(Deserialize)]
struct MaybeFeatures(Option<OldFeatures>);

impl From<MaybeFeatures> for Option<Box<Features>> {
    fn from(old: MaybeFeatures) -> Self {
        old.0.map(|features| Box::new(features.into()))
    }
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct OldAlignment(MatchedIons);

impl TryFrom<String> for OldAlignment {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse().map(Self)
    }
}

impl From<OldAlignment> for MatchedIons {
    fn from(old: OldAlignment) -> Self {
        old.0
    }
}

frozen!(OldDrip => DripSummary {
    score: f64,
    per_frame: f32,
    insertions: u16,
    deletions: u16,
    scored_peaks: u16,
    used_ions: u16,
    scored_intensity: f32,
    scored_error_th: f32,
    alignment: OldAlignment,
});

// The types that this file names and does not freeze, and all that they hold, are today what they
// were in format 1: `IonMatch`, `KeptSpectra`, `Tally`, `Alphabet`, `Resolution` and
// `Series` among them. Whoever changes one freezes it here first, or the fixtures stop opening.
frozen!(OldPsm => Psm {
    spectrum: u32,
    charge: u8,
    precursor_mz: f64,
    candidates: u64,
    isotope_error: i8,
    codes: Box<[u8]>,
    mass: f64,
    is_decoy: bool,
    origins: OldOrigins,
    other_spellings: Box<str>,
    search_score: f64,
    xcorr: f64,
    drip: OldDrip,
    features: MaybeFeatures,
    gradients: Box<[f32]>,
    score: f64,
} {
    mass_offset: 0.0,
    precursor_source: crate::PrecursorSource::File,
    ms1: None,
    peptide_number: 1,
    flanks: Box::default(),
    localisation: None,
    rank: 0,
    q_value: None,
    error_probability: None,
    pooled_q_value: None,
    fdr_class: None,
});

#[derive(Deserialize)]
struct OldSearch {
    version: String,
    settings: OldSettings,
    shard: Shard,
    has_features: bool,
    /// Its fingerprint, description, alphabet and number of decoys.
    index: (String, String, Alphabet, u64),
    model: Option<String>,
    files: Vec<OldFile>,
    simd: String,
    threads: usize,
    seconds: Vec<(String, f64)>,
}

type Head = (OldSearch, BTreeMap<u32, OldProtein>, KeptSpectra, usize, usize);

fn converted<Old: Into<New>, New>(old: Vec<Old>) -> Vec<New> {
    old.into_iter().map(Into::into).collect()
}

/// Reads what follows the first line. It has all spectra before all PSMs, so it is held in memory.
pub(super) fn read(input: &mut impl Read) -> io::Result<Results> {
    let (old, proteins, sample, spectra, psms): Head = read_frame(input)?;
    let OldSearch { version, shard, has_features, model, simd, threads, seconds, .. } = old;
    let (fingerprint, description_json, alphabet, decoys) = old.index;
    let description = serde_json::from_str(&description_json).map_err(damaged)?;
    let index = IndexInfo { fingerprint, description, description_json, alphabet, decoys };
    let (mut settings, files): (SearchSettings, _) = (old.settings.into(), converted(old.files));
    settings.precursors = search_settings::Precursors::File;
    if settings.shifts_ions() {
        settings.shifted_ions = ShiftedIons::Off;
    }
    let whole = Block {
        spectra: converted::<OldSpectrum, _>(read_list(input, spectra)?),
        psms: converted::<OldPsm, _>(read_list(input, psms)?),
    };
    if !whole.by_spectrum().map(|psms| psms[0].spectrum as usize).eq(0..whole.spectra.len()) {
        return Err(super::dangling());
    }
    let mut blocks = Vec::new();
    for (spectrum, psms) in whole.into_spectra() {
        Block::append(&mut blocks, spectrum, psms.into_iter());
    }
    Ok(Results {
        search: SearchInfo {
            version,
            settings,
            shard,
            has_features,
            index,
            model,
            files,
            simd,
            threads,
            seconds,
        },
        matches: blocks.into(),
        proteins: proteins.into_iter().map(|(id, protein)| (id, protein.into())).collect(),
        sample,
    })
}
