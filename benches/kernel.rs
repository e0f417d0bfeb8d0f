//! What a lattice saves the backward pass against one run per peptidoform, on 24 mass bins of each
//! index that `TRELLIS_INDEX` lists, with random evidence, open windows and singly charged ions.
//!
//! `TRELLIS_INDEX=tryptic.index:phospho.index cargo bench --bench kernel`

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use rand::{Rng, SeedableRng};
use trellis_core::chemistry::{Fragmentation, Resolution, Series};
use trellis_core::index::{Buffer, Index};
use trellis_core::trellis::{Encoder, Folding, Lattice, Sharing, Trellis};
use trellis_core::viterbi::{
    Bounds, Evidence, IonLabels, Kernel, LANES, Lanes, Simd, Windows, label,
};

const BINS: usize = 24;
const ROUNDS: usize = 7;

/// The aligned blocks of evenly spaced bins, as an index has them and unfolded.
fn sample(index: &Index) -> ([Vec<Vec<u64>>; 2], Sharing) {
    let (mut layouts, mut sharing, mut buffer) =
        ([vec![], vec![]], Sharing::default(), Buffer::default());
    for part in (0..BINS).map(|at| (2 * at + 1) * index.parts().len() / (2 * BINS)) {
        let trellis = index.trellis(part, &mut buffer).unwrap();
        let paths = (0..trellis.groups()).flat_map(|group| trellis.list(group).unwrap());
        let mut paths: Vec<_> =
            paths.map(|codes| (index.alphabet().additive_mass(&codes), codes)).collect();
        for (blocks, folding) in layouts.iter_mut().zip([Folding::WhereItPays, Folding::Never]) {
            let mut encoder = Encoder::new(index.alphabet(), folding);
            let encoded = encoder.encode(&mut paths, |codes| Lattice::single(codes)).unwrap();
            blocks.push(bytemuck::pod_collect_to_vec(&encoded.bytes));
            if folding == Folding::WhereItPays {
                sharing += encoded.sharing;
            }
        }
    }
    (layouts, sharing)
}

/// As many labels as 32 spectra of 100 peaks feed.
fn evidence(resolution: Resolution) -> Evidence {
    let (mut evidence, mut rng) = (Evidence::default(), rand_chacha::ChaCha8Rng::seed_from_u64(1));
    evidence.reset(resolution);
    for lane in (0..LANES).cycle().take(300 * LANES) {
        let bin = resolution.bin(rng.random_range(100.0..2500.0));
        evidence.raise(lane, [(label(resolution, bin, 1), rng.random_range(0..500))]);
    }
    evidence
}

/// The best time of each layout in seconds. They take turns, so that noise falls on both alike.
fn time(
    index: &Index,
    layouts: &[Vec<Vec<u64>>; 2],
    resolution: Resolution,
    simd: Simd,
) -> [f64; 2] {
    let labels = &IonLabels::new(index.alphabet(), Fragmentation::new(resolution, Series::By, 2));
    let (evidence, mut bounds, mut best) =
        (&evidence(resolution), Bounds::default(), [f64::INFINITY; 2]);
    for layout in (0..2).cycle().take(2 * ROUNDS) {
        let start = Instant::now();
        for block in &layouts[layout] {
            let trellis = Trellis::from_bytes(bytemuck::cast_slice(block), 256).unwrap();
            let (kernel, mut windows) =
                (Kernel { simd, trellis, labels, evidence }, Windows::default());
            (0..LANES).for_each(|lane| windows.open(lane, 0..trellis.groups()));
            bounds.clear();
            bounds.add(kernel, &windows, &Lanes([i16::MAX; LANES])).unwrap();
            black_box(&bounds);
        }
        best[layout] = best[layout].min(start.elapsed().as_secs_f64());
    }
    best
}

fn main() {
    let Some(paths) = std::env::var_os("TRELLIS_INDEX") else {
        return eprintln!("set TRELLIS_INDEX to one or more indexes, joined with colons");
    };
    println!("Nanoseconds per candidate and spectrum.\n");
    println!("| Index | Cleavages per state | Fragments | SIMD | Unfolded | Trellis | Saving |");
    println!("|---|---|---|---|---|---|---|");
    for path in std::env::split_paths(&paths) {
        let index = Index::open(Path::new(&path)).unwrap();
        let (layouts, Sharing { paths, cleavages, states, .. }) = sample(&index);
        for resolution in [Resolution::Low, Resolution::High] {
            for simd in Simd::available() {
                let seconds = time(&index, &layouts, resolution, simd);
                let [trellis, unfolded] =
                    seconds.map(|it| it * 1e9 / (paths as f64 * LANES as f64));
                println!(
                    "| {} | {:.2} | {} | {} | {unfolded:.2} | {trellis:.2} | {:.2}x |",
                    path.file_name().unwrap_or_default().display(),
                    cleavages as f64 / states as f64,
                    resolution.name(),
                    simd.name(),
                    unfolded / trellis
                );
            }
        }
    }
}
