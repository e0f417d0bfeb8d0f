//! The MS1 scans of a run. They wait in a temporary file, so that memory holds one run at a time.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::Path;

use bytemuck::{Pod, Zeroable};
use spectra::{MsScan, Peak};
use tempfile::{NamedTempFile, TempPath};
use trellis_core::chemistry::Resolution;

use crate::admitted::Voltage;
use crate::spool::Spool;

const BUFFER_BYTES: usize = 1 << 16;
const NO_VOLTAGE: i32 = i32::MIN;

/// What comes before the peaks of each scan in the file.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Head {
    seconds: f64,
    voltage: i32,
    peaks: u32,
}

/// One MS1 scan.
pub(super) struct Survey {
    pub seconds: f64,
    pub peaks: Vec<Peak>,
}

/// A run's MS1 scans at each voltage, in order of time.
pub(super) type Surveys = BTreeMap<Voltage, Vec<Survey>>;

pub(crate) struct SurveyRecorder {
    out: io::Result<BufWriter<NamedTempFile>>,
    scans: usize,
    unusable: usize,
    /// That of the last MS1 scan, which an MS2 scan without its own shares.
    last_voltage: Voltage,
    voltages: Vec<(u64, i32)>,
}

pub(crate) struct SurveyFile {
    path: TempPath,
    pub(super) scans: usize,
    /// MS1 scans from an ion trap, or without a time.
    pub(super) unusable: usize,
    /// The position and voltage of each MS2 scan that has one, in one list.
    voltages: Spool<(u64, i32)>,
}

impl SurveyRecorder {
    pub fn new(scratch: &Path) -> Self {
        let out =
            NamedTempFile::new_in(scratch).map(|it| BufWriter::with_capacity(BUFFER_BYTES, it));
        Self { out, scans: 0, unusable: 0, last_voltage: None, voltages: Vec::new() }
    }

    pub fn observe(&mut self, scan: MsScan) {
        let voltage = scan.acquisition.faims_volts.map(|volts| (volts * 10.0).round() as i32);
        if scan.level > 1 {
            let voltage = self.last_voltage.map(|last| voltage.unwrap_or(last));
            self.voltages.extend(voltage.map(|voltage| (scan.index, voltage)));
            return;
        }
        self.last_voltage = voltage;
        let seconds = scan.retention_seconds.filter(|_| scan.resolution != Some(Resolution::Low));
        let Some(seconds) = seconds else { return self.unusable += 1 };
        let Ok(out) = &mut self.out else { return };
        let head = Head {
            seconds,
            voltage: voltage.unwrap_or(NO_VOLTAGE),
            peaks: scan.peaks.len() as u32,
        };
        let parts = [bytemuck::bytes_of(&head), bytemuck::cast_slice(scan.peaks)];
        match parts.iter().try_for_each(|part| out.write_all(part)) {
            Ok(()) => self.scans += 1,
            Err(error) => self.out = Err(error),
        }
    }

    pub fn finish(self, scratch: &Path) -> io::Result<SurveyFile> {
        let Self { out, scans, unusable, .. } = self;
        let path = out?.into_inner().map_err(io::IntoInnerError::into_error)?.into_temp_path();
        let mut voltages = Spool::new(scratch);
        voltages.extend(0, &self.voltages)?;
        Ok(SurveyFile { path, scans, unusable, voltages })
    }
}

impl SurveyFile {
    pub(super) fn load(&self) -> io::Result<Surveys> {
        let mut input = BufReader::with_capacity(BUFFER_BYTES, File::open(&self.path)?);
        let mut surveys = Surveys::new();
        for _ in 0..self.scans {
            let mut head = Head::zeroed();
            input.read_exact(bytemuck::bytes_of_mut(&mut head))?;
            let mut peaks = vec![Peak::zeroed(); head.peaks as usize];
            input.read_exact(bytemuck::cast_slice_mut(&mut peaks))?;
            let voltage = Some(head.voltage).filter(|&voltage| voltage != NO_VOLTAGE);
            surveys.entry(voltage).or_default().push(Survey { seconds: head.seconds, peaks });
        }
        surveys
            .values_mut()
            .for_each(|scans| scans.sort_by(|a, b| a.seconds.total_cmp(&b.seconds)));
        Ok(surveys)
    }

    /// Gives the voltage of the MS2 scan at a position in the run.
    pub(super) fn voltages(&self) -> io::Result<impl Fn(u64) -> Voltage> {
        let all = self.voltages.read(0)?;
        Ok(move |index| Some(all[all.binary_search_by_key(&index, |entry| entry.0).ok()?].1))
    }
}
