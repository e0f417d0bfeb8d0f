//! The backward pass alone, on 40 mass bins of the index in `TRELLIS_INDEX`, with random evidence
//! and open windows. An item is one candidate against one spectrum.
//!
//! `TRELLIS_INDEX=target/bench/index cargo bench --bench kernel`

use std::hint::black_box;
use std::path::Path;
use std::sync::LazyLock;

use divan::Bencher;
use divan::counter::ItemsCount;
use rand::{Rng, SeedableRng};
use trellis_core::chemistry::{Fragmentation, Fragmenter, Resolution, Series};
use trellis_core::index::{Buffer, Index, TrellisSet};
use trellis_core::trellis::{Group, LABELS, Run, Trellis, label};
use trellis_core::viterbi::{Bounds, Evidence, LANES, Simd, Windows};

const BINS: usize = 40;

/// The 1+ ions of one bin, as its trellis and as a run per peptidoform.
struct Bin {
    shared: Vec<u8>,
    unshared: Vec<u8>,
    strings: Vec<Vec<u16>>,
}

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    let path = std::env::var_os("TRELLIS_INDEX").expect("set TRELLIS_INDEX to an index");
    Index::open(Path::new(&path)).unwrap()
});

fn bins(resolution: Resolution) -> Vec<Bin> {
    let fragmentation = Fragmentation::new(resolution, Series::By, 2);
    let (mut fragmenter, mut buffer) = (Fragmenter::new(INDEX.alphabet()), Buffer::default());
    let bin = |part| {
        let peptidoforms = INDEX.peptidoforms(part, &mut buffer).unwrap();
        let string = |id| {
            let ions = fragmenter.spectrum(peptidoforms.peptidoform(id).unwrap(), fragmentation);
            ions.iter().map(|ion| label(resolution, ion.bin, ion.charge)).collect()
        };
        let mut strings: Vec<Vec<u16>> = (0..peptidoforms.masses().len()).map(string).collect();
        strings.sort_by_key(Vec::len);
        let set = TrellisSet { resolution, max_charge: 1 };
        let shared = INDEX.trellis(set, part, &mut buffer).unwrap().to_bytes();
        Bin { shared, unshared: without_sharing(&strings), strings }
    };
    (0..BINS).map(|at| (2 * at + 1) * INDEX.parts().len() / (2 * BINS)).map(bin).collect()
}

fn without_sharing(strings: &[Vec<u16>]) -> Vec<u8> {
    let (mut groups, mut first_label, mut first_run) = (Vec::new(), 0, 0);
    for alike in strings.chunk_by(|a, b| a.len() == b.len()) {
        let (runs, length) = (alike.len() as u16, alike[0].len() as u32);
        groups.push(Group { first_label, first_run, runs, length });
        first_label += u32::from(runs) * length;
        first_run += runs;
    }
    let trellis = Trellis {
        peptidoforms: strings.len(),
        unbranched_nodes: 1,
        groups: &groups,
        runs: &vec![Run { from: 1, to: 0, lightest: 0, heaviest: 0 }; strings.len()],
        labels: &strings.concat(),
        exit_starts: &[0; 3],
        exits: &vec![trellis_core::trellis::Exit { run: 0, skipped: 0 }; strings.len()],
        paths: &[],
        shared: &[],
    };
    trellis.to_bytes()
}

fn candidates(bins: &[Bin]) -> usize {
    bins.iter().map(|bin| bin.strings.len()).sum()
}

fn lanes(bencher: Bencher, (resolution, level): (Resolution, &str), layout: fn(&Bin) -> &[u8]) {
    let simd = Simd::available().into_iter().find(|simd| simd.name() == level).unwrap();
    let (bins, mut evidence, mut bounds) =
        (bins(resolution), Evidence::default(), Bounds::default());
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    // As many labels as 32 spectra of 100 peaks feed.
    let labels = if resolution == Resolution::Low { 2500 } else { LABELS as u16 };
    for lane in (0..LANES).cycle().take(300 * LANES) {
        evidence.raise(rng.random_range(0..labels), lane, rng.random_range(0..500));
    }
    bencher.counter(ItemsCount::new(LANES * candidates(&bins))).bench_local(|| {
        for trellis in bins.iter().map(|bin| Trellis::from_bytes(layout(bin)).unwrap()) {
            let mut windows = Windows::closed(trellis.peptidoforms);
            (0..LANES).for_each(|lane| windows.open(lane, 0..trellis.peptidoforms));
            bounds.compute(simd, &trellis, &evidence, &windows);
            black_box(bounds.runs());
        }
    });
}

const RESOLUTIONS: [Resolution; 2] = [Resolution::Low, Resolution::High];

fn cases() -> impl Iterator<Item = (Resolution, &'static str)> {
    let levels =
        |resolution| Simd::available().into_iter().map(move |simd| (resolution, simd.name()));
    RESOLUTIONS.into_iter().flat_map(levels)
}

#[divan::bench(args = cases())]
fn trellis(bencher: Bencher, case: (Resolution, &str)) {
    lanes(bencher, case, |bin| &bin.shared);
}

#[divan::bench(args = cases())]
fn lanes_without_sharing(bencher: Bencher, case: (Resolution, &str)) {
    lanes(bencher, case, |bin| &bin.unshared);
}

/// The best that a plain loop can do: one spectrum, with every candidate's ions at hand.
#[divan::bench(args = RESOLUTIONS)]
fn each_candidate_alone(bencher: Bencher, resolution: Resolution) {
    let (bins, evidence) = (bins(resolution), black_box([1i16; LABELS]));
    let labels: Vec<Vec<u16>> = bins.iter().map(|bin| bin.strings.concat()).collect();
    bencher.counter(ItemsCount::new(candidates(&bins))).bench_local(|| {
        let mut best = 0;
        for (bin, mut labels) in bins.iter().zip(labels.iter().map(Vec::as_slice)) {
            for string in &bin.strings {
                let own = labels.split_off(..string.len()).unwrap();
                best = own
                    .iter()
                    .map(|&at| i32::from(evidence[usize::from(at) % LABELS]))
                    .sum::<i32>()
                    .max(best);
            }
        }
        best
    });
}

fn main() {
    divan::main();
}
