//! An mzML `spectrum` element while it is read.
//!
//! A term counts wherever in its spectrum, precursor or array it stands, since versions and
//! converters differ on that.

use super::array::Array;
use super::scan::Scan;
use super::tag::{self, Tag};
use super::terms::Term;
use crate::IsolationWindow;
use crate::draft::{Draft, StatedPrecursor};
use crate::error::Cause;
use crate::fields::{self, Charges, add_charges};
use crate::instrument::{self, Filter};
use crate::title;

#[derive(Default)]
pub(super) struct OpenSpectrum {
    pub scan: Scan,
    precursor: Option<OpenPrecursor>,
    array: Option<OpenArray>,
}

#[derive(Default)]
struct OpenPrecursor {
    target_mz: Option<f64>,
    width_th: Option<f64>,
    /// The part of the width that lies above the target.
    above_th: f64,
    /// How many ions earlier precursors gave.
    first_ion: usize,
    /// The selected ion being read.
    mz: Option<f64>,
    charges: Charges,
    possible_charges: Charges,
}

#[derive(Default)]
struct OpenArray {
    array: Array,
    /// [`Term::MzArray`] or [`Term::IntensityArray`]. Other arrays are dropped.
    content: Option<Term>,
    declared_length: Option<u64>,
    in_binary: bool,
}

impl OpenSpectrum {
    pub(super) fn new(tag: &Tag) -> Result<Self, Cause> {
        let [id, old_id, old_number, length] =
            tag.values(["id", "nativeID", "scanNumber", "defaultArrayLength"])?;
        let mut spectrum = Self::default();
        spectrum.scan.declared_peaks = tag::count(&length, "an array length")?;
        spectrum.scan.draft.scan = title::id_scan(&id)
            .or([&old_id, &old_number, &id].iter().find_map(|id| id.parse().ok()));
        spectrum.scan.draft.native_id = (!id.is_empty()).then(|| id.into_owned());
        Ok(spectrum)
    }

    pub(super) fn open(&mut self, tag: &Tag) -> Result<(), Cause> {
        match (tag.name(), &mut self.array) {
            ("precursor", _) => {
                let first_ion = self.scan.draft.ions.len();
                self.precursor = Some(OpenPrecursor { first_ion, ..OpenPrecursor::default() });
                if let Some(acquisition) = &mut self.scan.draft.acquisition {
                    acquisition.add_parent_id(&tag.values(["spectrumRef"])?[0]);
                }
            }
            ("binaryDataArray", array) => {
                let [length] = tag.values(["arrayLength"])?;
                let declared_length = tag::count(&length, "an array length")?;
                *array = Some(OpenArray { declared_length, ..OpenArray::default() });
            }
            ("binary", Some(array)) => array.in_binary = true,
            _ => {}
        }
        Ok(())
    }

    pub(super) fn close(&mut self, name: &str) -> Result<(), Cause> {
        let scan = &mut self.scan;
        match name {
            "selectedIon" => {
                self.precursor.as_mut().map_or(Ok(()), |open| open.close_ion(&mut scan.draft))?;
            }
            "precursor" => {
                self.precursor.take().map_or(Ok(()), |open| open.close(&mut scan.draft))?
            }
            "binary" => self.array.iter_mut().for_each(|open| open.in_binary = false),
            "binaryDataArray" => {
                let Some(OpenArray { array, content: Some(content), declared_length, .. }) =
                    self.array.take()
                else {
                    return Ok(());
                };
                scan.declared_peaks = declared_length.or(scan.declared_peaks);
                let is_mz = matches!(content, Term::MzArray);
                if if is_mz { &mut scan.mz } else { &mut scan.intensity }.replace(array).is_some() {
                    return Err(Cause::Array("is given twice"));
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn text(&mut self) -> Option<&mut Vec<u8>> {
        let open = self.array.as_mut()?;
        let is_needed = open.in_binary && open.content.is_some() && self.scan.needs_peaks();
        is_needed.then_some(&mut open.array.base64)
    }

    pub(super) fn term(&mut self, term: Term, value: &str) -> Result<(), Cause> {
        let draft = &mut self.scan.draft;
        match (term, &mut draft.acquisition) {
            (Term::FaimsVoltage, Some(acquisition)) => acquisition.set_volts(value),
            (Term::MasterScan, Some(acquisition)) => acquisition.add_parent_scan(value),
            (Term::FilterString, Some(acquisition)) => acquisition.read_filter(value),
            _ => {}
        }
        match (term, &mut self.precursor, &mut self.array) {
            (Term::Storage(storage), _, Some(open)) => storage.apply(&mut open.array),
            (Term::MzArray | Term::IntensityArray, _, Some(open)) => open.content = Some(term),
            (Term::Activation(series), ..) => {
                draft.series = instrument::both(draft.series, Some(series))
            }
            (_, Some(precursor), _) => precursor.term(term, value)?,
            (Term::MsLevel, ..) => draft.level = tag::count(value, "an MS level")?,
            (Term::Ms1Spectrum, ..) => draft.level = draft.level.or(Some(1)),
            (Term::Centroided(is_centroided), ..) => {
                // Peak pickers add their term and may leave the old one.
                self.scan.is_centroided = self.scan.is_centroided.max(Some(is_centroided));
            }
            (Term::NegativeScan, ..) => draft.is_negative = true,
            (Term::Title, ..) => value.clone_into(&mut draft.title),
            (Term::ScanNumber, ..) => {
                let digits = value.strip_prefix("sn").unwrap_or(value);
                draft.scan = draft.scan.or(fields::leading_integer(digits.as_bytes()));
            }
            (Term::StartTime { unit_seconds }, ..) if draft.retention_seconds.is_none() => {
                let time = tag::number(value, "a retention time")?;
                draft.retention_seconds = time.map(|time| time * unit_seconds);
            }
            (Term::OtherTime { unit_seconds }, ..) if self.scan.fallback_seconds.is_none() => {
                let time = tag::number(value, "a retention time").ok().flatten();
                self.scan.fallback_seconds = time.map(|time| time * unit_seconds);
            }
            (Term::FilterString, ..) => self.scan.filter = Filter::parse(value),
            (Term::Analyser(resolution), ..) => draft.resolution = Some(resolution),
            _ => {}
        }
        Ok(())
    }
}

impl OpenPrecursor {
    fn term(&mut self, term: Term, value: &str) -> Result<(), Cause> {
        match term {
            Term::IsolationTarget => self.target_mz = tag::number(value, "an isolation m/z")?,
            Term::IsolationOffset { is_upper } => {
                let offset = tag::number(value, "an isolation offset")?.unwrap_or(0.0);
                *self.width_th.get_or_insert(0.0) += offset.abs();
                self.above_th += if is_upper { offset.abs() } else { 0.0 };
            }
            Term::SelectedMz => self.mz = tag::number(value, "a precursor m/z")?,
            Term::Charge => add_charges(&mut self.charges, value.as_bytes())?,
            Term::PossibleCharge => add_charges(&mut self.possible_charges, value.as_bytes())?,
            _ => {}
        }
        Ok(())
    }

    /// Possible charges count only where no charge is certain.
    fn close_ion(&mut self, draft: &mut Draft) -> Result<(), Cause> {
        let certain = std::mem::take(&mut self.charges);
        let possible = std::mem::take(&mut self.possible_charges);
        let charges = if certain.is_empty() { possible } else { certain };
        draft.add_ion(StatedPrecursor { mz: self.mz.take().unwrap_or(0.0), charges })
    }

    /// The isolation target stands in for a selected m/z that is missing or zero.
    fn close(mut self, draft: &mut Draft) -> Result<(), Cause> {
        if draft.ions.len() == self.first_ion {
            self.close_ion(draft)?;
        }
        for ion in draft.ions[self.first_ion..].iter_mut().filter(|ion| ion.mz <= 0.0) {
            ion.mz = self.target_mz.unwrap_or(0.0);
        }
        draft.window_th = draft.window_th.or(self.width_th);
        if let Some(acquisition) = &mut draft.acquisition {
            let target = self.target_mz.filter(|&mz| mz > 0.0);
            acquisition.isolations.push(IsolationWindow {
                target_mz: target.unwrap_or(draft.ions[self.first_ion].mz),
                below_th: self.width_th.unwrap_or(0.0) - self.above_th,
                above_th: self.above_th,
            });
        }
        Ok(())
    }
}
