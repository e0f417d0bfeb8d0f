//! Chooses the instruction set at run time.

use super::lanes::{Instructions, Portable};
#[cfg(target_arch = "aarch64")]
use super::neon::Neon;
#[cfg(target_arch = "x86_64")]
use super::x86::{Avx2, Avx512};

/// An instruction set that this processor has. All give the same results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    Portable,
    #[cfg(target_arch = "aarch64")]
    Neon,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

/// Work that is compiled for each instruction set.
pub(super) trait Job {
    type Output;

    fn run<I: Instructions>(self, cpu: I) -> Self::Output;
}

/// Plain loops, which the compiler vectorises.
struct Loops<F>(F);

impl<F: FnOnce() -> Output, Output> Job for Loops<F> {
    type Output = Output;

    #[inline(always)]
    fn run<I: Instructions>(self, _: I) -> Output {
        self.0()
    }
}

impl Simd {
    /// The levels of this processor, slowest first.
    pub fn available() -> Vec<Self> {
        Self::levels().collect()
    }

    fn levels() -> impl DoubleEndedIterator<Item = Self> {
        let levels = [
            Some(Level::Portable),
            #[cfg(target_arch = "aarch64")]
            Some(Level::Neon),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Level::Avx2),
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Level::Avx512),
        ];
        levels.into_iter().flatten().map(Self)
    }

    /// The fastest level of this processor.
    pub fn best() -> Self {
        Self::levels().next_back().unwrap_or(Self(Level::Portable))
    }

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        match self.0 {
            Level::Portable => "portable",
            #[cfg(target_arch = "aarch64")]
            Level::Neon => "neon",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(_) => "avx512",
        }
    }

    /// Whether its vectors have more than 16 bytes.
    #[inline]
    pub(crate) fn is_wide(self) -> bool {
        cfg!(target_arch = "x86_64") && self.0 != Level::Portable
    }

    /// Does `work` with the vectors of this level, as far as it is inlined: mark it `#[inline(always)]`.
    /// The compiler never reorders or fuses arithmetic, so the result has the same bits at any level.
    #[doc(hidden)]
    #[inline]
    pub fn vectorised<Output>(self, work: impl FnOnce() -> Output) -> Output {
        self.run(Loops(work))
    }

    #[inline(never)]
    pub(super) fn run<J: Job>(self, job: J) -> J::Output {
        match self.0 {
            Level::Portable => job.run(Portable),
            #[cfg(target_arch = "aarch64")]
            Level::Neon => job.run(Neon),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(proof) => proof.run(job),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(proof) => proof.run(job),
        }
    }
}
