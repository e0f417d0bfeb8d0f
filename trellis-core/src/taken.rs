//! Tells the first ion of a peptidoform in a bin from later ones.

/// Which bins, folded onto `BINS`, have an ion of the peptidoform in hand. Unlike bits, numbers need no
/// clearing, and the ions of nearby bins do not wait for each other.
#[derive(Clone, Debug)]
pub(crate) struct Taken<const BINS: usize> {
    /// For each bin, the latest peptidoform that had an ion there.
    latest: [u8; BINS],
    turn: u8,
}

impl<const BINS: usize> Default for Taken<BINS> {
    fn default() -> Self {
        Self { latest: [0; BINS], turn: 0 }
    }
}

impl<const BINS: usize> Taken<BINS> {
    /// Starts on another peptidoform. The result takes a bin, and says whether that was free.
    #[inline(always)]
    pub fn start(&mut self) -> impl FnMut(usize) -> bool {
        if self.turn == u8::MAX {
            *self = Self::default();
        }
        self.turn += 1;
        let (latest, turn) = (&mut self.latest, self.turn);
        move |bin| std::mem::replace(&mut latest[bin % BINS], turn) != turn
    }
}
