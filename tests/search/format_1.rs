//! Writes any index again in format 1, as `docs/index-format.md` gives it, so that both formats can
//! be compared on generated cases. `fixtures/formats` has one that the release itself wrote.

use std::fs;
use std::path::Path;

use bytemuck::cast_slice;
use trellis_core::chemistry::{Occurrence, Resolution};
use trellis_core::index::Index;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

/// The release cut bins at 16,384. This cuts crowded ones too, also inside one mass.
const PART: usize = 50;

type Row = (f64, Vec<u8>, bool, Vec<Occurrence>);

fn padded(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.resize(bytes.len().next_multiple_of(64), 0);
    bytes
}

fn table(rows: &[Row]) -> Vec<u8> {
    let starts = |length: fn(&Row) -> usize| -> Vec<u32> {
        (0..=rows.len()).map(|end| rows[..end].iter().map(length).sum::<usize>() as u32).collect()
    };
    let codes: Vec<u8> = rows.iter().flat_map(|row| row.1.clone()).collect();
    let occurrences: Vec<Occurrence> = rows.iter().flat_map(|row| row.3.clone()).collect();
    let counts = [rows.len(), occurrences.len(), codes.len(), 0].map(|count| count as u32);
    let masses: Vec<f64> = rows.iter().map(|row| row.0).collect();
    let decoys: Vec<u8> = rows.iter().map(|row| row.2.into()).collect();
    let (by_occurrence, by_code) = (starts(|row| row.3.len()), starts(|row| row.1.len()));
    let arrays: [&[u8]; 7] = [
        cast_slice(&counts),
        cast_slice(&masses),
        cast_slice(&occurrences),
        cast_slice(&by_occurrence),
        cast_slice(&by_code),
        &decoys,
        &codes,
    ];
    padded(arrays.concat())
}

/// The index must have at most 256 proteins. The copy has no trellis files, which no search reads.
pub fn write(from: &Path, to: &Path) {
    let index = Index::open(from).unwrap();
    let (mut parts, mut peptides) = (Vec::<u64>::new(), Vec::new());
    for (at, part) in index.parts().iter().enumerate() {
        let mut rows: Vec<Row> = Vec::new();
        let keep = index.each_record(at, |it| {
            rows.push((
                index.alphabet().mass(it.peptidoform),
                it.peptidoform.0.into(),
                it.is_decoy,
                it.occurrences.into(),
            ));
        });
        keep.unwrap();
        rows.sort_by(|a, b| a.partial_cmp(b).unwrap());
        for rows in rows.chunks(PART) {
            let block = table(rows);
            parts.extend([
                (rows.len() as u64) << 32 | u64::from(part.bin),
                rows[0].0.to_bits(),
                rows[rows.len() - 1].0.to_bits(),
            ]);
            parts.extend([64 + peptides.len() as u64, block.len() as u64, xxh3_64(&block)]);
            parts.extend([0; 12]);
            peptides.extend(block);
        }
    }
    let (proteins, own) =
        (fs::read(from.join("proteins")).unwrap().split_off(64), index.contents());
    let contents = (
        &own.description,
        &own.alphabet,
        Vec::<Resolution>::new(),
        [own.proteins, own.targets, own.decoys],
        &own.code_counts,
        [0u64; 16],
    );
    let contents = bincode::serde::encode_to_vec(contents, bincode::config::legacy()).unwrap();
    let counts = [parts.len() / 18, 1, contents.len(), 0].map(|count| count as u32);
    let extent = [64, proteins.len() as u64, xxh3_64(&proteins)];
    let manifest = padded(
        [cast_slice(&counts), cast_slice(&parts), cast_slice(&extent), &contents[..]].concat(),
    );

    fs::create_dir(to).unwrap();
    fs::copy(from.join("settings.toml"), to.join("settings.toml")).unwrap();
    let fingerprint = xxh3_128(&manifest).to_be_bytes();
    for (number, (name, body)) in
        (0u32..).zip([("manifest", manifest), ("proteins", proteins), ("peptides", peptides)])
    {
        let length = (64 + body.len() as u64).to_le_bytes();
        let header = [b"TRELLIS\0", cast_slice(&[1, number]), &fingerprint, &length].concat();
        fs::write(to.join(name), [padded(header), body].concat()).unwrap();
    }
}
