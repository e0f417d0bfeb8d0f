//! A share of a search.

use std::fmt;
use std::str::FromStr;

use trellis_core::serde_as_text;

/// Shards take bands of precursor mass in turn. A band is wide enough to fill the SIMD lanes, so
/// that a shard reads only its share of the index, and narrow enough to balance the work.
const BAND_DA: f64 = 16.0;

/// Share `number` of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shard {
    number: u32,
    count: u32,
}

impl Shard {
    /// The only share of one.
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    /// Its I of I/N.
    pub fn number(self) -> u32 {
        self.number
    }

    /// Its N of I/N.
    pub fn count(self) -> u32 {
        self.count
    }

    /// Whether it takes the item of this number.
    #[doc(hidden)]
    pub fn takes(self, item: u64) -> bool {
        item % u64::from(self.count) + 1 == u64::from(self.number)
    }

    /// Whether it takes a spectrum of this precursor mass.
    #[doc(hidden)]
    pub fn takes_mass(self, mass: f64) -> bool {
        self.takes((mass / BAND_DA) as u64)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |text: &str| text.trim().parse::<u32>().ok();
        match text.split_once('/').and_then(|(i, n)| number(i).zip(number(n))) {
            Some((number, count)) if (1..=count).contains(&number) => Ok(Self { number, count }),
            _ => Err(format!("{text:?} is not I/N with I from 1 to N, such as 2/8")),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

serde_as_text!(Shard);
