//! mzML 0.99 to 1.1, indexed or not. The index and the chromatograms are passed over.
//!
//! Keeps the header's parameter groups and instruments, and hands each spectrum its terms.

use std::collections::BTreeMap;
use std::sync::Arc;

use trellis_core::chemistry::Resolution;

use super::Document;
use super::mzml_spectrum::OpenSpectrum;
use super::scan::Scan;
use super::tag::{Definitions, Tag};
use super::terms::{self, Term};
use crate::error::Cause;
use crate::instrument;

#[derive(Default)]
pub(crate) struct MzMl {
    groups: BTreeMap<String, Arc<[(Term, String)]>>,
    instruments: BTreeMap<String, Option<Resolution>>,
    definitions: Definitions,
    is_hybrid: bool,
    default_resolution: Option<Resolution>,
    section: Section,
    every_level: bool,
}

/// The element whose terms are being read.
#[derive(Default)]
enum Section {
    #[default]
    Other,
    Group(String, Vec<(Term, String)>),
    Instrument(String, Vec<Resolution>),
    Spectrum(Box<OpenSpectrum>),
}

impl Document for MzMl {
    fn new(every_level: bool) -> Self {
        Self { every_level, ..Self::default() }
    }

    fn open(&mut self, tag: &Tag) -> Result<Option<Scan>, Cause> {
        match (tag.name(), &mut self.section) {
            ("cvParam" | "referenceableParamGroupRef", Section::Other) => {}
            ("cvParam", section) => {
                if !matches!(section, Section::Spectrum(_)) {
                    self.is_hybrid |= instrument::is_hybrid(&tag.values(["name"])?[0]);
                }
                terms::parse(tag)?.map_or(Ok(()), |(term, value)| self.term(term, &value))?;
            }
            ("userParam", Section::Spectrum(_) | Section::Group(..)) => {
                terms::parse_user(tag)?.map_or(Ok(()), |(term, value)| self.term(term, &value))?;
            }
            ("referenceableParamGroupRef", section) => {
                let [id] = tag.values(["ref"])?;
                match self.groups.get(&*id).cloned() {
                    Some(group) => {
                        group.iter().try_for_each(|(term, value)| self.term(*term, value))?
                    }
                    None if matches!(section, Section::Spectrum(_)) => {
                        return Err(Cause::unexpected("a parameter group defined above", &*id));
                    }
                    None => {}
                }
            }
            ("spectrum", Section::Spectrum(_)) => {
                return Err(Cause::unexpected("</spectrum>", "<spectrum>"));
            }
            ("scan", Section::Spectrum(spectrum)) => {
                let [id] = tag.values(["instrumentConfigurationRef"])?;
                if let Some(&resolution) = self.instruments.get(&*id) {
                    spectrum.scan.draft.resolution = resolution;
                }
            }
            (_, Section::Spectrum(spectrum)) => spectrum.open(tag)?,
            ("spectrum", section) => {
                let mut spectrum = OpenSpectrum::new(tag)?;
                spectrum.scan.draft.resolution = self.default_resolution;
                spectrum.scan.draft.acquisition = self.every_level.then(Box::default);
                *section = Section::Spectrum(Box::new(spectrum));
            }
            ("referenceableParamGroup", section) => {
                *section =
                    Section::Group(self.definitions.keep(&tag.values(["id"])?[0])?, Vec::new());
            }
            ("instrumentConfiguration", section) => {
                *section = Section::Instrument(
                    self.definitions.keep(&tag.values(["id"])?[0])?,
                    Vec::new(),
                );
            }
            ("run", _) => {
                // One configuration cannot say which analyser of a hybrid took a scan.
                if self.is_hybrid && self.instruments.len() == 1 {
                    self.instruments.clear();
                }
                let ids = tag
                    .values(["defaultInstrumentConfigurationRef", "instrumentConfigurationRef"])?;
                self.default_resolution = ids.iter().find_map(|id| *self.instruments.get(&**id)?);
            }
            _ => {}
        }
        Ok(None)
    }

    fn close(&mut self, name: &str) -> Result<Option<Scan>, Cause> {
        match (name, std::mem::take(&mut self.section)) {
            ("spectrum", Section::Spectrum(spectrum)) => return Ok(Some(spectrum.scan.finished())),
            ("referenceableParamGroup", Section::Group(id, terms)) => {
                self.groups.insert(id, terms.into());
            }
            ("instrumentConfiguration", Section::Instrument(id, analysers)) => {
                // A hybrid's analysers in one configuration do not say which took the scan.
                self.instruments.insert(id, (analysers.len() == 1).then(|| analysers[0]));
            }
            (_, section) => self.section = section,
        }
        if let Section::Spectrum(spectrum) = &mut self.section {
            spectrum.close(name)?;
        }
        Ok(None)
    }

    fn text(&mut self) -> Option<&mut Vec<u8>> {
        let Section::Spectrum(spectrum) = &mut self.section else { return None };
        spectrum.text()
    }

    fn scan(&self) -> Option<&Scan> {
        if let Section::Spectrum(spectrum) = &self.section { Some(&spectrum.scan) } else { None }
    }
}

impl MzMl {
    fn term(&mut self, term: Term, value: &str) -> Result<(), Cause> {
        match (&mut self.section, term) {
            (Section::Spectrum(spectrum), _) => spectrum.term(term, value)?,
            (Section::Group(_, terms), _) => terms.push((term, self.definitions.keep(value)?)),
            (Section::Instrument(_, known), Term::Analyser(new)) if !known.contains(&new) => {
                known.push(new);
            }
            _ => {}
        }
        Ok(())
    }
}
