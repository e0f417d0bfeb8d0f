//! mzXML 2 and 3, indexed or not.
//!
//! Scans may nest, with MS2 scans inside their MS1 scan. A scan's own elements come first, so it
//! is complete when it closes or another opens.

use std::collections::BTreeMap;

use trellis_core::chemistry::Resolution;

use super::Document;
use super::array::{Array, Number};
use super::scan::Scan;
use super::tag::{self, Definitions, Tag};
use crate::IsolationWindow;
use crate::draft::{Draft, StatedPrecursor};
use crate::error::{Cause, Excerpt};
use crate::fields::{self, Charges, add_charges};
use crate::instrument::{self, Filter};

#[derive(Default)]
pub(crate) struct MzXml {
    instruments: BTreeMap<String, Option<Resolution>>,
    definitions: Definitions,
    /// The id of the last instrument.
    instrument: String,
    /// A hybrid is described by one of its analysers, whichever took the MS2 scans.
    is_hybrid: bool,
    scan: Option<Scan>,
    element: Element,
    every_level: bool,
}

/// The open element whose text is needed.
#[derive(Default)]
enum Element {
    #[default]
    Other,
    Precursor(Charges, Vec<u8>),
    Peaks(Content, Array),
}

enum Content {
    Pairs,
    Mz,
    Intensity,
}

impl Document for MzXml {
    fn new(every_level: bool) -> Self {
        Self { every_level, ..Self::default() }
    }

    /// Old converters forget to close the last survey scan.
    fn may_stay_open(inner: &str, outer: &str) -> bool {
        (inner, outer) == ("scan", "msRun")
    }

    fn open(&mut self, tag: &Tag) -> Result<Option<Scan>, Cause> {
        match (tag.name(), &mut self.scan) {
            ("scan", _) => {
                let scan = self.new_scan(tag)?;
                return Ok(self.scan.replace(scan).map(Scan::finished));
            }
            ("precursorMz", Some(scan)) => self.element = precursor(tag, &mut scan.draft)?,
            ("peaks", Some(scan)) if scan.needs_peaks() => self.element = peaks(tag)?,
            ("msInstrument", _) => {
                self.instrument =
                    self.definitions.keep(&tag.values(["msInstrumentID", "id"])?.concat())?;
            }
            ("msModel", _) => self.is_hybrid |= instrument::is_hybrid(&tag.values(["value"])?[0]),
            ("msMassAnalyzer", _) => {
                let resolution =
                    instrument::resolution_of_analyser(tag.values(["value"])?[0].as_bytes());
                self.instruments.insert(self.definitions.keep(&self.instrument)?, resolution);
            }
            _ => {}
        }
        Ok(None)
    }

    fn close(&mut self, name: &str) -> Result<Option<Scan>, Cause> {
        match (std::mem::take(&mut self.element), &mut self.scan) {
            (Element::Precursor(charges, text), Some(scan)) => {
                let mz = tag::number(String::from_utf8_lossy(&text).trim(), "a precursor m/z")?;
                scan.draft.add_ion(StatedPrecursor { mz: mz.unwrap_or(0.0), charges })?;
                if let Some((acquisition, target_mz)) = scan.draft.acquisition.as_mut().zip(mz) {
                    let half = scan.draft.window_th.unwrap_or(0.0) / 2.0;
                    let window = IsolationWindow { target_mz, below_th: half, above_th: half };
                    acquisition.isolations.push(window);
                }
            }
            (Element::Peaks(Content::Pairs, array), Some(scan)) => scan.pairs = Some(array),
            (Element::Peaks(Content::Mz, array), Some(scan)) => scan.mz = Some(array),
            (Element::Peaks(Content::Intensity, array), Some(scan)) => scan.intensity = Some(array),
            _ => {}
        }
        Ok(self.scan.take_if(|_| name == "scan").map(Scan::finished))
    }

    fn text(&mut self) -> Option<&mut Vec<u8>> {
        match &mut self.element {
            Element::Other => None,
            Element::Precursor(_, text) => Some(text),
            Element::Peaks(_, array) => Some(&mut array.base64),
        }
    }

    fn scan(&self) -> Option<&Scan> {
        self.scan.as_ref()
    }
}

impl MzXml {
    fn new_scan(&self, tag: &Tag) -> Result<Scan, Cause> {
        let [number, level, peaks, time] =
            tag.values(["num", "msLevel", "peaksCount", "retentionTime"])?;
        let [polarity, centroided, filter, instrument] =
            tag.values(["polarity", "centroided", "filterLine", "msInstrumentID"])?;
        let scan = tag::count(&number, "a scan number")?;
        let instrument = match self.instruments.len() {
            1 if self.is_hybrid => None,
            1 if instrument.is_empty() => Some(&*self.instrument),
            _ => Some(&*instrument).filter(|id| !id.is_empty()),
        };
        let mut draft = Draft {
            level: tag::count(&level, "an MS level")?,
            scan,
            native_id: scan.map(|scan| format!("scan={scan}")),
            retention_seconds: (!time.is_empty())
                .then(|| fields::seconds(time.as_bytes()))
                .transpose()?,
            is_negative: polarity == "-",
            resolution: instrument.and_then(|id| *self.instruments.get(id)?),
            ..Draft::default()
        };
        if self.every_level {
            let acquisition = draft.acquisition.insert(Box::default());
            acquisition.set_volts(&tag.values(["compensationVoltage"])?[0]);
            acquisition.read_filter(&filter);
        }
        Ok(Scan {
            draft,
            is_centroided: (!centroided.is_empty()).then(|| matches!(&*centroided, "1" | "true")),
            filter: Filter::parse(&filter),
            declared_peaks: tag::count(&peaks, "a number of peaks")?,
            ..Scan::default()
        })
    }
}

fn precursor(tag: &Tag, draft: &mut Draft) -> Result<Element, Cause> {
    let [charge, possible, method, width] =
        tag.values(["precursorCharge", "possibleCharges", "activationMethod", "windowWideness"])?;
    let mut charges = Charges::new();
    add_charges(&mut charges, charge.as_bytes())?;
    if charges.is_empty() {
        add_charges(&mut charges, possible.as_bytes())?;
    }
    draft.series = instrument::both(draft.series, instrument::series_of_method(method.as_bytes()));
    draft.window_th = draft.window_th.or(tag::number(&width, "an isolation width")?);
    if let Some(acquisition) = &mut draft.acquisition {
        acquisition.add_parent_scan(&tag.values(["precursorScanNum"])?[0]);
    }
    Ok(Element::Precursor(charges, Vec::new()))
}

fn peaks(tag: &Tag) -> Result<Element, Cause> {
    let [precision, order, compression, content] =
        tag.values(["precision", "byteOrder", "compressionType", "contentType"])?;
    let unsupported = |name: &str| Err(Cause::Unsupported(Excerpt::of(name)));
    let content = match &*content {
        "" | "m/z-int" => Content::Pairs,
        "m/z" => Content::Mz,
        "intensity" => Content::Intensity,
        "m/z ruler" => return unsupported(&content),
        _ => return Ok(Element::Other),
    };
    let number = match (&*order, &*precision) {
        ("" | "network" | "big", "" | "32") => Number::BigEndianF32,
        ("" | "network" | "big", "64") => Number::BigEndianF64,
        _ => return unsupported(&format!("{precision}-bit values in {order} byte order")),
    };
    let is_zlib = match &*compression {
        "" | "none" => false,
        "zlib" => true,
        other => return unsupported(other),
    };
    Ok(Element::Peaks(content, Array { is_zlib, number: Some(number), ..Array::default() }))
}
