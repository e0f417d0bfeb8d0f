//! Matches a form's backbone ions to peaks.

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::mass::PROTON;
use trellis_core::chemistry::{Alphabet, Form, IonKind, Resolution, Series};

use super::peaks::PeakTable;

/// A kind of ion at a charge of 1 or 2.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Channel(u8);

impl Channel {
    pub const COUNT: usize = 8;

    /// The channels that a precursor can give, singly charged ones first.
    pub fn all(series: Series, precursor_charge: u8) -> impl Iterator<Item = Self> + Clone {
        (0..precursor_charge.clamp(1, 2)).flat_map(move |extra| {
            series.kinds().iter().rev().map(move |&kind| Self(2 * kind as u8 + extra))
        })
    }

    /// Below [`Self::COUNT`].
    pub fn index(self) -> usize {
        usize::from(self.0) % Self::COUNT
    }

    pub fn kind(self) -> IonKind {
        [IonKind::B, IonKind::Y, IonKind::C, IonKind::Z][self.index() / 2]
    }

    pub fn is_doubly_charged(self) -> bool {
        self.0 % 2 == 1
    }

    /// The m/z of the ion of a cleavage, given the summed masses of the codes before it and in all.
    #[inline]
    pub fn mz(self, prefix: f32, total: f32) -> f32 {
        let residues = if self.kind().is_prefix() { prefix } else { total - prefix };
        let single = residues + self.kind().offset() as f32;
        if self.is_doubly_charged() { 0.5 * (single + PROTON as f32) } else { single }
    }
}

/// An ion and its peak, in eight bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct IonMatch {
    /// The cleavage, from 0 after the first residue.
    pub site: u8,
    pub channel: Channel,
    /// The root of the intensity, where the strongest peak has 255.
    pub height: u8,
    /// How many peaks are stronger, in all and nearby.
    pub rank: u8,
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

/// Lists the summed masses of a form's codes before each cleavage, and returns the sum of all.
pub(crate) fn prefix_masses(alphabet: &Alphabet, form: Form, masses: &mut Vec<f32>) -> f32 {
    masses.clear();
    let [terminus, prefix @ .., last, end] = form.0 else { return 0.0 };
    let mut sum = alphabet.code_mass(*terminus);
    masses.extend(prefix.iter().map(|&code| {
        sum += alphabet.code_mass(code);
        sum as f32
    }));
    (sum + alphabet.code_mass(*last) + alphabet.code_mass(*end)) as f32
}

/// The matches of one form. A peak explains at most one ion.
#[derive(Default)]
pub(super) struct Ladder {
    pub matches: Vec<IonMatch>,
    /// The log-odds of the matches and the misses, against a wrong peptide.
    pub log_odds: f32,
    /// A bit for each peak that is matched.
    taken: [u64; super::peaks::MOST_PEAKS.div_ceil(64)],
}

impl Ladder {
    pub fn new(table: &PeakTable, query: &super::Query, prefixes: &[f32], total: f32) -> Self {
        let mut ladder = Self { matches: Vec::with_capacity(32), ..Self::default() };
        // What a match at the edge of the tolerance loses against an exact one.
        let edge_cost = if query.fragmentation.resolution == Resolution::Low { 2.5 } else { 3.0 };
        for channel in Channel::all(query.fragmentation.series, query.charge) {
            let slot = usize::from(channel.is_doubly_charged());
            // ln(h / (1 - h)) and ln(1 - h), where h is the chance that a true ion shows.
            let (odds, miss) = match (slot, channel.kind().is_prefix(), query.charge) {
                (0, false, _) => (0.2, -0.8),
                (0, true, _) => (-0.6, -0.44),
                (_, _, 3..) => (-1.4, -0.22),
                _ => (-3.0, -0.05),
            };
            ladder.log_odds += miss * prefixes.len() as f32;
            for (site, &prefix) in prefixes.iter().enumerate() {
                let mz = channel.mz(prefix, total);
                let mut best = None;
                for (at, peak) in table.near(mz).filter(|(at, _)| !ladder.has(*at)) {
                    let error = (peak.mz - mz) / table.tolerance(mz);
                    let gain = odds + peak.gain[slot] - edge_cost * error * error;
                    if best.is_none_or(|(most, _, _)| gain > most) {
                        best = Some((gain, at, peak));
                    }
                }
                let Some((gain, at, peak)) = best else { continue };
                ladder.take(at);
                ladder.log_odds += gain.max(0.0);
                ladder.matches.push(IonMatch {
                    site: site as u8,
                    channel,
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
        self.taken[peak / 64] |= 1 << (peak % 64);
    }

    #[inline]
    pub fn has(&self, peak: usize) -> bool {
        self.taken[peak / 64] >> (peak % 64) & 1 == 1
    }
}
