//! Numbers the records of a file, hands them on, and judges the run as a whole.

use std::ops::ControlFlow;

use trellis_core::text::Kind;

use super::dia::{self, Isolation};
use super::draft::Draft;
use super::error::{Cause, Position, REDO, Stop};
use super::{MsScan, Record, Skip};

pub(super) type Sink<'a> = &'a mut dyn FnMut(Record) -> ControlFlow<()>;
pub(super) type Observer<'a> = &'a mut dyn FnMut(MsScan);

/// What a file proved to be, once it is read to its end.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FileReport {
    /// Its format.
    pub kind: Option<Kind>,
    /// What is odd about it. The caller puts the file's name before each.
    pub warnings: Vec<String>,
}

pub(super) struct Delivery<'a> {
    sink: Sink<'a>,
    pub observer: Option<Observer<'a>>,
    records: u64,
    ms2: u64,
    profile: u64,
    /// Of the first [`dia::SAMPLE`] MS2 records that have a precursor.
    isolations: Vec<Isolation>,
    /// The MS2 records whose `S` and `Z` lines disagree, and the scan of the first.
    disagreeing: u64,
    first_disagreeing: Option<u64>,
    /// The MS1 and MS3 scans whose peaks could not be decoded, and what was wrong with the first.
    damaged: u64,
    first_damaged: Option<String>,
    warnings: Vec<String>,
}

impl<'a> Delivery<'a> {
    pub(super) fn new(sink: Sink<'a>) -> Self {
        Self {
            sink,
            observer: None,
            records: 0,
            ms2: 0,
            profile: 0,
            isolations: Vec::new(),
            disagreeing: 0,
            first_disagreeing: None,
            damaged: 0,
            first_damaged: None,
            warnings: Vec::new(),
        }
    }

    pub(super) fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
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
        if draft.z_line_disagrees {
            self.disagreeing += 1;
            self.first_disagreeing = self.first_disagreeing.or(draft.scan);
        }
        if let Some(observer) = &mut self.observer {
            MsScan::of(&draft, index).into_iter().for_each(observer);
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

    /// Counts an MS1 or MS3 scan whose peaks are lost. The observer is not shown it, since a scan
    /// without peaks would say that no ion was there.
    pub(super) fn deliver_damaged(&mut self, draft: Draft, fault: String) -> Result<(), Stop> {
        self.damaged += 1;
        self.first_damaged.get_or_insert(fault);
        let observer = self.observer.take();
        let delivered = self.deliver(draft);
        self.observer = observer;
        delivered
    }

    /// Gives the warnings about a run that can be searched.
    pub(super) fn finish(mut self) -> Result<Vec<String>, Stop> {
        self.refuse_dia()?;
        let Self { records, ms2, profile, disagreeing, damaged, .. } = self;
        if let Some(scan) = self.first_disagreeing {
            self.warn(format!(
                "in {disagreeing} of {ms2} spectra (the first is scan {scan}) a Z line's mass is \
                 more than two isotopes from the S line's m/z. The Z lines were used, which is \
                 right if a tool such as Bullseye assigned them; otherwise {REDO}"
            ));
        }
        if let Some(fault) = self.first_damaged.take() {
            self.warn(format!(
                "{damaged} of its MS1 or MS3 scans cannot be read, so precursors and any \
                 quantities come from the other scans. The first is at {fault}"
            ));
        }
        if ms2 == 0 {
            Err(Position::File.stop(Cause::NoMs2 { records }))
        } else if profile * 2 > ms2 {
            Err(Position::File.stop(Cause::Profile { profile, ms2 }))
        } else {
            Ok(self.warnings)
        }
    }

    fn refuse_dia(&mut self) -> Result<(), Stop> {
        match dia::window_th(&mut self.isolations) {
            Some(width_th) => Err(Position::File.stop(Cause::Dia { width_th })),
            None => Ok(()),
        }
    }
}
