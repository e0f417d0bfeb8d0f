//! SGM's parameters.

use std::ops::Range;

use serde::Deserialize;
use trellis_core::chemistry::mass::{
    AMMONIA, CARBON_MONOXIDE, CLUSTER_SPACING, ISOTOPE_STEP, WATER,
};
use trellis_core::chemistry::{IonKind, Resolution};

use super::{HALF_RANK_RANGE, HAND_SET_HALF_RANK, check_range};

/// `(mass from the ion, weight)` of the entries of the paper's table 1 that have a formula.
const PUBLISHED_PREFIX_WEIGHTS: [(f64, f64); 8] = [
    (-CARBON_MONOXIDE, 0.1101),
    (ISOTOPE_STEP - CARBON_MONOXIDE, 0.0225),
    (-WATER, 0.3128),
    (-AMMONIA, 0.2364),
    (ISOTOPE_STEP - AMMONIA, 0.0784),
    (0.0, 0.6122),
    (ISOTOPE_STEP, 0.2514),
    (2.0 * ISOTOPE_STEP, 0.0511),
];
const PUBLISHED_SUFFIX_WEIGHTS: [(f64, f64); 6] = [
    (-WATER, 0.1364),
    (-AMMONIA, 0.1179),
    (ISOTOPE_STEP - AMMONIA, 0.0345),
    (0.0, 1.0),
    (ISOTOPE_STEP, 0.4253),
    (2.0 * ISOTOPE_STEP, 0.0741),
];

/// The parameters of SGM.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SgmModel {
    /// The rank at which a peak has half the height of the strongest.
    pub half_rank: f64,
    /// The paper's k: the most edges that an ion takes.
    pub edges_per_ion: u8,
    /// The paper's beta: the weight on a peak at which its next edge gains half.
    pub saturation: f64,
    /// The paper's alpha: the weight of the background.
    pub background: f64,
    /// The paper's lambda cal: the share of `f1` in the scale of the objective.
    pub calibration_mix: f64,
    /// The paper's lambda mch: the share of `f1` in the shape of the objective.
    pub matching_mix: f64,
    /// A factor on every edge but that of the ion's own peak.
    pub side_peaks: f64,
    /// A factor on the edges of doubly charged ions.
    pub doubly_charged: f64,
    /// How far the baseline of a spectrum moves from its mean score to that of its runners-up.
    pub runner_up_share: f64,
    /// `(mass from a b or c ion, weight of an edge)`, ascending and in different [`Offsets`] cells.
    pub prefix_weights: Vec<(f64, f64)>,
    /// The same for y and z ions.
    pub suffix_weights: Vec<(f64, f64)>,
}

impl SgmModel {
    /// The published values, and neutral ones where the paper has none.
    pub fn hand_set() -> Self {
        Self {
            half_rank: HAND_SET_HALF_RANK,
            edges_per_ion: 2,
            saturation: 1.0,
            background: 1.0,
            calibration_mix: 0.6,
            matching_mix: 0.8,
            side_peaks: 1.0,
            doubly_charged: 1.0,
            runner_up_share: 0.0,
            prefix_weights: PUBLISHED_PREFIX_WEIGHTS.into(),
            suffix_weights: PUBLISHED_SUFFIX_WEIGHTS.into(),
        }
    }

    /// The key, value and allowed range of each constant.
    pub(super) fn constants(&self) -> [(&'static str, f64, (f64, f64)); 9] {
        let (share, factor) = ((0.0, 1.0), (0.0, 10.0));
        [
            ("half_rank", self.half_rank, HALF_RANK_RANGE),
            ("edges_per_ion", self.edges_per_ion.into(), (1.0, 100.0)),
            ("saturation", self.saturation, (0.01, 1000.0)),
            ("background", self.background, factor),
            ("calibration_mix", self.calibration_mix, share),
            ("matching_mix", self.matching_mix, share),
            ("side_peaks", self.side_peaks, factor),
            ("doubly_charged", self.doubly_charged, factor),
            ("runner_up_share", self.runner_up_share, share),
        ]
    }

    /// The key and entries of each table of weights: prefixes, then suffixes.
    pub fn tables(&self) -> [(&'static str, &[(f64, f64)]); 2] {
        [("prefix_weights", &self.prefix_weights), ("suffix_weights", &self.suffix_weights)]
    }

    /// Names the first parameter that the scorer cannot use.
    pub(super) fn check(&self, resolution: Resolution) -> Result<(), String> {
        for (key, value, range) in self.constants() {
            check_range(&format!("sgm.{key}"), &[value], range)?;
        }
        let offsets = Offsets::new(resolution);
        for (key, table) in self.tables() {
            let (masses, weights): (Vec<f64>, Vec<f64>) = table.iter().copied().unzip();
            check_range(&format!("a mass of sgm.{key}"), &masses, Offsets::RANGE_DA)?;
            check_range(&format!("a weight of sgm.{key}"), &weights, (0.0, 10.0))?;
            if table.is_empty() || !masses.is_sorted_by(|&a, &b| offsets.cell(a) < offsets.cell(b))
            {
                let width = offsets.width_da;
                return Err(format!(
                    "sgm.{key} needs masses that ascend in steps of {width:.2} Da or more"
                ));
            }
        }
        Ok(())
    }
}

/// The cells into which the mass between a peak and an ion falls. One is centred on the ion.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offsets {
    pub width_da: f64,
    /// The cell of the ion itself.
    pub own: usize,
    /// The number of cells.
    pub count: usize,
}

impl Offsets {
    /// From below the loss of carbon monoxide to the third isotope.
    const RANGE_DA: (f64, f64) = (-30.1, 3.1);

    pub fn new(resolution: Resolution) -> Self {
        let width_da = match resolution {
            Resolution::Low => CLUSTER_SPACING,
            // The paper's tolerance for high-resolution fragments is 0.02 Da on either side.
            Resolution::High => 0.04,
        };
        let [own, above] =
            [-Self::RANGE_DA.0, Self::RANGE_DA.1].map(|da| (da / width_da + 0.49) as usize);
        Self { width_da, own, count: own + above + 1 }
    }

    /// The cell of a mass. Masses beyond the cells fall in the nearest.
    #[inline]
    pub fn cell(&self, mass_da: f64) -> usize {
        ((mass_da / self.width_da + self.own as f64 + 0.5) as usize).min(self.count - 1)
    }

    /// The centre of a cell.
    #[inline]
    pub fn mass_da(&self, cell: usize) -> f64 {
        (cell as f64 - self.own as f64) * self.width_da
    }

    /// The cells in which a kind of ion explains peaks: c and z ions have no losses.
    #[inline]
    pub fn reach(&self, kind: IonKind) -> Range<usize> {
        match kind {
            IonKind::B | IonKind::Y => 0..self.count,
            IonKind::C | IonKind::Z => self.own..self.count,
        }
    }
}
