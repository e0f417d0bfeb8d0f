//! Warns of the memory that no limit reduces. A job that is killed for it can say nothing later, so
//! each stage is judged before it starts, by what is known then.

use confidence::Identifications;
use search_settings::MemoryLimit;
use trellis_core::settings::ByteSize;

/// What the program, the training sample and the blocks at work take.
const BASE_BYTES: u64 = 300_000_000;
/// What the tables, the blocks and the heap of each further thread take.
const THREAD_BYTES: u64 = 15_000_000;
const BASE_THREADS: usize = 2;
/// What the FDR takes for each spectrum, for each peptidoform that won one, and for each place of
/// that in a protein.
const SPECTRUM_BYTES: u64 = 110;
const PEPTIDOFORM_BYTES: u64 = 180;
const PLACE_BYTES: u64 = 16;

pub(crate) struct MemoryWatch {
    limit: MemoryLimit,
    /// The need of the last warning. Only one that is half as large again is news.
    told: u64,
}

impl MemoryWatch {
    pub fn new(limit: MemoryLimit) -> Self {
        Self { limit, told: 0 }
    }

    /// Before a search, which has no spectra yet, and before the FDR.
    pub fn check_spectra(&mut self, spectra: usize) {
        self.check(spectra, 0);
    }

    /// Before the quantities, which will take so many bytes, and the files.
    pub fn check_tables(&mut self, found: &Identifications, quantities: u64) {
        let own = found.peptides.iter().map(|row| row.origins.len() as u64);
        let peptides: u64 = own.map(|places| PEPTIDOFORM_BYTES + PLACE_BYTES * places).sum();
        self.check(found.winners.len(), peptides + quantities);
    }

    fn check(&mut self, spectra: usize, further_bytes: u64) {
        let (limit, threads) = (self.limit, rayon::current_num_threads());
        let of_threads = THREAD_BYTES * threads.saturating_sub(BASE_THREADS) as u64;
        let needed = BASE_BYTES + of_threads + SPECTRUM_BYTES * spectra as u64 + further_bytes;
        if needed > limit.0.max(self.told + self.told / 2) {
            self.told = needed;
            let work = if spectra == 0 { "a search".into() } else { format!("{spectra} matches") };
            tracing::warn!(
                "{work} on {threads} threads may need {}, which is more than --memory-limit {limit}: \
                 raise it, or use fewer --threads",
                ByteSize(needed)
            );
        }
    }
}
