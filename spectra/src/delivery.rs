//! Numbers the records of a file, hands them on, and judges the run as a whole.

use std::ops::ControlFlow;

use super::dia::{self, Isolation};
use super::draft::Draft;
use super::error::{Cause, Position, Stop};
use super::{Record, Skip};

pub(super) type Sink<'a> = &'a mut dyn FnMut(Record) -> ControlFlow<()>;

pub(super) struct Delivery<'a> {
    sink: Sink<'a>,
    records: u64,
    ms2: u64,
    profile: u64,
    /// Of the first [`dia::SAMPLE`] MS2 records that have a precursor.
    isolations: Vec<Isolation>,
}

impl<'a> Delivery<'a> {
    pub(super) fn new(sink: Sink<'a>) -> Self {
        Self { sink, records: 0, ms2: 0, profile: 0, isolations: Vec::new() }
    }

    pub(super) fn deliver(&mut self, draft: Draft) -> Result<(), Stop> {
        let index = self.records;
        self.records += 1;
        if draft.ruled_out().is_none_or(Skip::is_ms2) {
            self.ms2 += 1;
            if self.isolations.len() < dia::SAMPLE {
                self.isolations.extend(Isolation::of(&draft));
                if self.isolations.len() == dia::SAMPLE {
                    self.refuse_dia()?;
                }
            }
        }
        let record = match draft.into_spectrum(index) {
            Ok(spectrum) => Record::Spectrum(spectrum),
            Err(reason) => {
                self.profile += u64::from(reason == Skip::Profile);
                Record::Skipped { index, reason }
            }
        };
        match (self.sink)(record) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Stop::Asked),
        }
    }

    pub(super) fn finish(mut self) -> Result<(), Stop> {
        self.refuse_dia()?;
        let Self { records, ms2, profile, .. } = self;
        if ms2 == 0 {
            Err(Position::File.stop(Cause::NoMs2 { records }))
        } else if profile * 2 > ms2 {
            Err(Position::File.stop(Cause::Profile { profile, ms2 }))
        } else {
            Ok(())
        }
    }

    fn refuse_dia(&mut self) -> Result<(), Stop> {
        match dia::window_th(&mut self.isolations) {
            Some(width_th) => Err(Position::File.stop(Cause::Dia { width_th })),
            None => Ok(()),
        }
    }
}
