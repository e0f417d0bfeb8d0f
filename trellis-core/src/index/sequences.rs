//! The dictionary from a peptide's sequence to its places in proteins.
//!
//! The trellises spell the peptides, and only what they spell is looked up. So a key is not the
//! whole sequence, but its shortest prefix that no other sequence of the block has. A block holds
//! the sequences of a band of unmodified mass that is narrower than any residue, so none of them is
//! a prefix of another.

use fst::Streamer;
use rustc_hash::FxHashMap;

use crate::chemistry::{
    Alphabet, Occurrence, ParentProteins, Peptidoform, PeptidoformRecord, mass,
};
use crate::sections::{Malformed, Sections, put};

/// A band is 4 Da wide.
const BAND_BITS: u32 = mass::UNIT_BITS + 2;
/// The low bits of a value. The others are one occurrence, or where a list of them starts.
const DECOY: u64 = 1;
const LIST: u64 = 2;

/// The mass of each residue in units, rounded down. A letter that has no mass has 0.
pub static RESIDUE_UNITS: std::sync::LazyLock<[u64; 256]> = std::sync::LazyLock::new(|| {
    let units = |mass: f64| (mass * (1u64 << mass::UNIT_BITS) as f64) as u64;
    std::array::from_fn(|letter| mass::residue(letter as u8).map_or(0, units))
});

/// The band of a sequence whose letters add up to so many [`RESIDUE_UNITS`].
pub fn sequence_band(units: u64) -> u32 {
    (units >> BAND_BITS) as u32
}

/// The letters by which a peptidoform is looked up.
fn letters(alphabet: &Alphabet, peptidoform: Peptidoform) -> impl Iterator<Item = u8> {
    peptidoform.residues().iter().map(|&code| mass::fold_isomers(alphabet.symbol(code).letter))
}

/// The band of a peptidoform's sequence.
pub fn band_of(alphabet: &Alphabet, peptidoform: Peptidoform) -> u32 {
    let units = &*RESIDUE_UNITS;
    sequence_band(letters(alphabet, peptidoform).map(|letter| units[usize::from(letter)]).sum())
}

#[derive(Clone, Copy)]
enum Places {
    One(Occurrence),
    /// A span of `words`.
    List(u32, u32),
}

struct Entry {
    /// Its first letters, which decide most comparisons.
    head: u64,
    start: u32,
    length: u8,
    is_decoy: bool,
    places: Places,
}

/// Gathers the sequences of one band, in any order.
///
/// A list is its number of occurrences, and for each the protein, the start, and the number and
/// list of its exclusions. An exclusion is a position (high bits) and a code (low byte): a
/// peptidoform that has that code there cannot come from this occurrence.
#[derive(Default)]
pub struct SequenceEncoder {
    entries: Vec<Entry>,
    letters: Vec<u8>,
    words: Vec<u32>,
}

/// The block of a band.
#[derive(Debug)]
pub struct EncodedSequences {
    pub(super) band: u32,
    pub(super) sequences: u32,
    pub(super) bytes: Vec<u8>,
}

impl SequenceEncoder {
    /// Adds a sequence whose every peptidoform has these occurrences, which ascend.
    pub fn add(
        &mut self,
        letters: impl Iterator<Item = u8>,
        is_decoy: bool,
        occurrences: &[Occurrence],
    ) {
        let places = match *occurrences {
            [only] => Places::One(only),
            _ => self.list(occurrences.iter().map(|&occurrence| (occurrence, &[][..]))),
        };
        self.push(letters, is_decoy, places);
    }

    /// Adds the sequence of these peptidoforms, each with its own occurrences. They differ where a
    /// modification needs the end of a protein, or tells I from L.
    pub fn add_peptidoforms(&mut self, alphabet: &Alphabet, all: &[PeptidoformRecord]) {
        let PeptidoformRecord { peptidoform, is_decoy, occurrences } = all[0];
        if all.iter().all(|record| record.occurrences == occurrences) {
            return self.add(letters(alphabet, peptidoform), is_decoy, occurrences);
        }
        let mut anywhere = std::collections::BTreeSet::new();
        let mut allowed =
            std::collections::BTreeMap::<Occurrence, std::collections::BTreeSet<u32>>::new();
        for record in all {
            let codes =
                (0..).zip(record.peptidoform.0).map(|(at, &code)| at << 8 | u32::from(code));
            anywhere.extend(codes.clone());
            record
                .occurrences
                .iter()
                .for_each(|&at| allowed.entry(at).or_default().extend(codes.clone()));
        }
        let excluded: Vec<Vec<u32>> =
            allowed.values().map(|own| anywhere.difference(own).copied().collect()).collect();
        let places = self.list(allowed.keys().copied().zip(excluded.iter().map(Vec::as_slice)));
        self.push(letters(alphabet, peptidoform), is_decoy, places);
    }

    fn list<'a>(
        &mut self,
        places: impl ExactSizeIterator<Item = (Occurrence, &'a [u32])>,
    ) -> Places {
        let start = self.words.len() as u32;
        self.words.push(places.len() as u32);
        for (Occurrence { protein, start }, exclusions) in places {
            self.words.extend([protein, start, exclusions.len() as u32]);
            self.words.extend(exclusions);
        }
        Places::List(start, self.words.len() as u32)
    }

    fn push(&mut self, letters: impl Iterator<Item = u8>, is_decoy: bool, places: Places) {
        let start = self.letters.len();
        self.letters.extend(letters.map(mass::fold_isomers));
        let own = &self.letters[start..];
        let head = (0..8).fold(0, |head, at| head << 8 | u64::from(*own.get(at).unwrap_or(&0)));
        self.entries.push(Entry {
            head,
            start: start as u32,
            length: own.len() as u8,
            is_decoy,
            places,
        });
    }

    /// Nothing if no sequence was added. It fails if one was added twice.
    pub fn finish(self, band: u32) -> Result<Option<EncodedSequences>, Malformed> {
        let Self { mut entries, letters, words } = self;
        let own = |entry: &Entry| &letters[entry.start as usize..][..entry.length.into()];
        entries.sort_unstable_by(|a, b| a.head.cmp(&b.head).then_with(|| own(a).cmp(own(b))));
        let start = |entry: &Entry| if let Places::One(at) = entry.places { at.start } else { 0 };
        let Some(stride) = entries.iter().map(|entry| start(entry) + 1).max() else {
            return Ok(None);
        };

        // A decoy has the list of its target, which is kept once.
        let (mut lists, mut offsets) = (Vec::<u32>::new(), FxHashMap::default());
        let (mut keys, mut shared_before) = (fst::MapBuilder::memory(), 0);
        let twice = Malformed("a sequence is both a target and a decoy");
        for (at, entry) in entries.iter().enumerate() {
            let common = |next: &Entry| match entry.head ^ next.head {
                0 => own(entry).iter().zip(own(next)).take_while(|(a, b)| a == b).count(),
                differing => differing.leading_zeros() as usize / 8,
            };
            let shared_after = entries.get(at + 1).map_or(0, common);
            let last = std::mem::replace(&mut shared_before, shared_after).max(shared_after);
            // `letters` is in the order of adding, so a large band would wait for memory at each key.
            let head = entry.head.to_be_bytes();
            let key = head[..head.len().min(entry.length.into())].get(..=last);
            let key = key.or_else(|| own(entry).get(..=last));
            let value = match entry.places {
                Places::One(at) => {
                    (u64::from(at.protein) * u64::from(stride) + u64::from(at.start)) << 2
                }
                Places::List(start, end) => {
                    let list = &words[start as usize..end as usize];
                    let offset = *offsets.entry(list).or_insert_with(|| {
                        lists.extend(list);
                        lists.len() - list.len()
                    });
                    (offset as u64) << 2 | LIST
                }
            };
            keys.insert(key.ok_or(twice)?, value | u64::from(entry.is_decoy)).map_err(|_| twice)?;
        }
        let keys = keys.into_inner().map_err(|_| twice)?;
        let mut bytes = Vec::with_capacity(4 * lists.len() + keys.len() + 128);
        put(&mut bytes, &[stride, lists.len() as u32, keys.len() as u32]);
        put(&mut bytes, &lists);
        put(&mut bytes, &keys);
        Ok(Some(EncodedSequences { band, sequences: entries.len() as u32, bytes }))
    }
}

/// A view of the block of a band.
pub(super) struct Sequences<'a> {
    stride: u64,
    lists: &'a [u32],
    keys: fst::raw::Fst<&'a [u8]>,
}

pub(super) const UNMAPPED: Malformed = Malformed("a peptide has no protein");
const UNREADABLE: Malformed = Malformed("the keys cannot be read");

/// `fst` checks its bounds by panicking. Only a block that was altered together with its checksum
/// gets that far, and it is refused like any other.
fn guarded<T>(
    read: impl FnOnce() -> Result<T, Malformed> + std::panic::UnwindSafe,
) -> Result<T, Malformed> {
    std::panic::catch_unwind(read).unwrap_or(Err(UNREADABLE))
}

impl<'a> Sequences<'a> {
    pub fn from_bytes(block: &'a [u8]) -> Result<Self, Malformed> {
        let mut block = Sections(block);
        let [stride, lists, keys] = block.counts()?;
        let lists = block.array(lists)?;
        let keys = block.array(keys)?;
        let keys = guarded(|| fst::raw::Fst::new(keys).map_err(|_| UNREADABLE))?;
        Ok(Self { stride: stride.max(1) as u64, lists, keys })
    }

    /// The proteins of a peptidoform that the index has.
    pub fn parents(
        &self,
        alphabet: &Alphabet,
        peptidoform: Peptidoform,
    ) -> Result<ParentProteins, Malformed> {
        let value = guarded(|| self.value(letters(alphabet, peptidoform)))?;
        let parents = self.read(value, peptidoform.0)?;
        if parents.occurrences.is_empty() { Err(UNMAPPED) } else { Ok(parents) }
    }

    /// The value of the key that starts this sequence.
    fn value(&self, mut letters: impl Iterator<Item = u8>) -> Result<u64, Malformed> {
        let (mut node, mut value) = (self.keys.root(), 0u64);
        while !node.is_final() {
            let link =
                node.transition(letters.next().and_then(|it| node.find_input(it)).ok_or(UNMAPPED)?);
            (node, value) = (self.keys.node(link.addr), value.wrapping_add(link.out.value()));
        }
        Ok(value.wrapping_add(node.final_output().value()))
    }

    fn read(&self, value: u64, codes: &[u8]) -> Result<ParentProteins, Malformed> {
        let (is_decoy, rest) = (value & DECOY != 0, value >> 2);
        if value & LIST == 0 {
            let (protein, start) = ((rest / self.stride) as u32, (rest % self.stride) as u32);
            return Ok(ParentProteins {
                is_decoy,
                occurrences: vec![Occurrence { protein, start }],
            });
        }
        let mut words = self.lists.get(rest as usize..).unwrap_or_default();
        let mut take = |count: u32| {
            words.split_off(..count as usize).ok_or(Malformed("a list of proteins is cut short"))
        };
        let mut occurrences = Vec::new();
        for _ in 0..take(1)?[0] {
            let head = take(3)?;
            let has = |word: &u32| codes.get(*word as usize >> 8) == Some(&(*word as u8));
            if !take(head[2])?.iter().any(has) {
                occurrences.push(Occurrence { protein: head[0], start: head[1] });
            }
        }
        Ok(ParentProteins { is_decoy, occurrences })
    }

    /// Checks that it has so many sequences, and names only proteins below `proteins`.
    pub fn verify(&self, sequences: u32, proteins: u64) -> Result<(), Malformed> {
        self.keys.verify().map_err(|_| UNREADABLE)?;
        guarded(|| {
            let mut keys = self.keys.stream();
            for _ in 0..sequences {
                let places = self.read(keys.next().ok_or(UNMAPPED)?.1.value(), &[])?.occurrences;
                if places.iter().any(|at| u64::from(at.protein) >= proteins) {
                    return Err(Malformed("a peptide names a protein that is not there"));
                }
            }
            keys.next().is_none().then_some(()).ok_or(UNMAPPED)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trellis::tests::alphabet;

    #[test]
    fn a_flipped_bit_behind_the_checksum_gives_an_error_and_no_crash() {
        let (alphabet, mut encoder) = (alphabet(), SequenceEncoder::default());
        let sequences = ["SGASTK", "SGATSK", "STGASK", "GSSTAK", "ATGSSK", "ATSGSK"];
        let places = [1, 2, 3].map(|protein| Occurrence { protein, start: 7 * protein });
        for (at, sequence) in sequences.iter().enumerate() {
            encoder.add(sequence.bytes(), at % 2 == 1, &places[at % 3..]);
        }
        let sound = encoder.finish(0).unwrap().unwrap().bytes;
        let keys_start = sound.len() - usize::from(sound[8]);
        let check = |bytes: &[u8]| {
            let mut words = vec![0u32; bytes.len().div_ceil(4)];
            bytemuck::cast_slice_mut(&mut words)[..bytes.len()].copy_from_slice(bytes);
            let view = Sequences::from_bytes(bytemuck::cast_slice(&words))?;
            let found = sequences.map(|it| {
                view.parents(&alphabet, Peptidoform(&alphabet.encode(it).unwrap())).is_ok()
            });
            view.verify(6, 4).map(|()| found)
        };
        assert_eq!(check(&sound), Ok([true; 6]));
        for bit in 0..8 * sound.len() {
            let mut bytes = sound.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            let checked = check(&bytes);
            assert!(bit / 8 < keys_start || checked.is_err(), "bit {bit}");
        }
    }
}
