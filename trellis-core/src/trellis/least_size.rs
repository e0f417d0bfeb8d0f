//! How small the minimal DFA of some peptidoforms can be, judged from their ends alone.
//!
//! A large proteome has many unrelated peptides of each mass. Their DFA shares a few residues at
//! either end, which does not pay, and this finds that out without building it.

/// So many codes of each end are compared. The rest of a key is the peptidoform's position.
const END_CODES: usize = 12;

/// Lower bounds on the states and the segments of a DFA, its root aside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct LeastSize {
    pub states: u64,
    pub segments: u64,
    /// Those of the peptidoforms, exactly.
    pub cleavages: u64,
}

/// Finds [`LeastSize`]s, reusing its memory.
#[derive(Default)]
pub(super) struct Ends {
    /// From the N-terminus, and from the C-terminus.
    keys: [Vec<u128>; 2],
    /// For each peptidoform, its cleavages less those of the longest prefix and suffix that it shares.
    /// That is negative where the two overlap.
    own: Vec<i32>,
    /// The depths of the forks on the way to the key in hand.
    forks: Vec<u32>,
}

impl Ends {
    /// Nothing if two of the peptidoforms have a long end in common.
    ///
    /// A cleavage can merge with another only if they have the same prefix or the same suffix. So
    /// the states are at least the cleavages less what a trie of the prefixes saves, and less what
    /// one of the suffixes saves. If every peptidoform keeps a cleavage to itself, the DFA is just
    /// those tries, with a segment for each peptidoform and for each fork. One that does not may
    /// take away its own segment and a fork of each trie.
    pub fn least_size<'a>(&mut self, all: impl Iterator<Item = &'a [u8]>) -> Option<LeastSize> {
        self.keys.iter_mut().for_each(Vec::clear);
        self.own.clear();
        for (at, codes) in (0..).zip(all) {
            self.keys[0].push(key(codes.iter(), at));
            self.keys[1].push(key(codes.iter().rev(), at));
            self.own.push(codes.len() as i32 - 3);
        }
        let cleavages = self.own.iter().map(|&count| count as u64).sum();
        let (from_n, from_c) = (self.trie(0)?, self.trie(1)?);
        let absorbed = self.own.iter().filter(|&&own| own <= 0).count() as u64;
        Some(LeastSize {
            states: u64::saturating_sub(cleavages, from_n.0 + from_c.0),
            segments: (self.own.len() as u64 + from_n.1 + from_c.1).saturating_sub(3 * absorbed),
            cleavages,
        })
    }

    /// The cleavages that the trie of one end saves, and its forks below the root.
    fn trie(&mut self, end: usize) -> Option<(u64, u64)> {
        let keys = &mut self.keys[end];
        keys.sort_unstable();
        self.forks.clear();
        let (mut saved, mut forks, mut before) = (0, 0, 0);
        for (at, &key) in keys.iter().enumerate() {
            let codes = keys.get(at + 1).map_or(0, |next| (key ^ next).leading_zeros() / 8);
            if codes as usize >= END_CODES {
                return None;
            }
            // The terminus is no cleavage.
            let after = codes.saturating_sub(1);
            self.own[key as u32 as usize] -= after.max(before) as i32;
            while self.forks.pop_if(|depth| *depth > after).is_some() {}
            if after > self.forks.last().copied().unwrap_or(0) {
                self.forks.push(after);
                forks += 1;
            }
            (saved, before) = (saved + u64::from(after), after);
        }
        Some((saved, forks))
    }
}

#[inline]
fn key<'a>(codes: impl Iterator<Item = &'a u8>, position: u32) -> u128 {
    let mut bytes = [0; 16];
    bytes[..END_CODES].iter_mut().zip(codes).for_each(|(byte, &code)| *byte = code);
    u128::from_be_bytes(bytes) | u128::from(position)
}
