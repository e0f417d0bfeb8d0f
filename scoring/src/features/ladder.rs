//! Matches a peptidoform's backbone ions to peaks.

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::IonType;
use trellis_core::vectors;
use trellis_core::vectors::Cpu;

use super::peaks::{PeakSet, PeakTable};
use crate::scores::Query;

/// An ion and its peak, in eight bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct IonMatch {
    /// The cleavage, from 0 after the first residue.
    pub cleavage: u8,
    /// Which ion of that cleavage.
    pub ion_type: IonType,
    /// The root of the intensity, where the strongest peak has 255.
    pub height: u8,
    /// How many peaks are stronger.
    pub rank: u8,
    /// How many of those are nearby.
    pub depth: u8,
    /// [`super::flag`]s.
    pub flags: u8,
    error: i16,
}

impl IonMatch {
    const ERROR_UNIT_TH: f32 = 2e-5;

    /// Observed less calculated m/z.
    pub fn error_th(&self) -> f32 {
        f32::from(self.error) * Self::ERROR_UNIT_TH
    }
}

impl Query<'_> {
    #[inline]
    pub(crate) fn ion_types(&self) -> impl Iterator<Item = IonType> + Clone + use<> {
        IonType::all(self.fragmentation.series, self.charge)
    }

    /// ln(h / (1 - h)) and ln(1 - h), where h is the chance that a true ion shows.
    #[inline]
    pub(crate) fn ion_odds(&self, ion_type: IonType) -> (f32, f32) {
        match (ion_type.is_doubly_charged(), ion_type.kind().is_prefix(), self.charge) {
            (false, false, _) => (0.2, -0.8),
            (false, true, _) => (-0.6, -0.44),
            (_, _, 3..) => (-1.4, -0.22),
            _ => (-3.0, -0.05),
        }
    }
}

/// The matches of one peptidoform. A peak explains at most one ion.
#[derive(Default)]
pub(super) struct Ladder {
    pub matches: Vec<IonMatch>,
    /// The log-odds of the matches and the misses, against a wrong peptide.
    pub log_odds: f32,
    pub taken: PeakSet,
}

impl Ladder {
    /// `prefixes` are padded to whole vectors for a while, and left as they were.
    pub fn new(table: &PeakTable, query: &Query, prefixes: &mut Vec<f32>, total: f32) -> Self {
        let cleavages = prefixes.len();
        // No peak is near an m/z that is not a number.
        prefixes.extend([f32::NAN; 7]);
        let ladder = vectors!(query.simd, |cpu| Self::of(cpu, table, query, prefixes, total));
        prefixes.truncate(cleavages);
        ladder
    }

    #[inline(always)]
    fn of(cpu: impl Cpu, table: &PeakTable, query: &Query, padded: &[f32], total: f32) -> Self {
        let prefixes = &padded[..padded.len() - 7];
        let mut ladder = Self { matches: Vec::with_capacity(32), ..Self::default() };
        for ion_type in query.ion_types() {
            let slot = usize::from(ion_type.is_doubly_charged());
            let (odds, miss) = query.ion_odds(ion_type);
            ladder.log_odds += miss * prefixes.len() as f32;
            for cleavage in table.likely(cpu, ion_type, padded.as_chunks().0, total) {
                let mz = ion_type.mz_at(prefixes[cleavage], total);
                let Some((gain, at)) = table.best_near(ion_type, mz, |at| ladder.has(at)) else {
                    continue;
                };
                let peak = &table.peaks()[at];
                ladder.take(at);
                ladder.log_odds += (odds + gain).max(0.0);
                ladder.matches.push(IonMatch {
                    cleavage: cleavage as u8,
                    ion_type,
                    height: (peak.height * 254.0 + 1.0) as u8,
                    rank: peak.rank,
                    depth: peak.depth,
                    flags: peak.flags[slot],
                    error: ((peak.mz - mz) / IonMatch::ERROR_UNIT_TH) as i16,
                });
            }
        }
        ladder
    }

    #[inline]
    pub fn take(&mut self, peak: usize) {
        self.taken.insert(peak);
    }

    #[inline]
    pub fn has(&self, peak: usize) -> bool {
        self.taken.has(peak)
    }
}
