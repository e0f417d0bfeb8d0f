"""Runs the workloads on trellis and on the peers that are on PATH, in turn and several times."""

from collections.abc import Callable
from functools import partial

from harness import (
    DRIP,
    TMT_SPACE,
    WORKLOADS,
    XCORR,
    Bench,
    Command,
    Cost,
    Workload,
    disk_bytes,
    in_turn,
    print_table,
)
from peers import PEERS, Peer, on_path

OURS = {"xcorr": XCORR, "drip": DRIP, "default": []}


def compare(bench: Bench, workload: Workload, peers: list[Peer]) -> None:
    ours = {name: bench.words(workload, *flags) for name, flags in OURS.items()}
    if workload.name == "open":
        del ours["drip"]
        ours["unshifted"] = bench.words(workload, "--shifted-ions", "off")
    # A peer may push the index out of the page cache, so an untimed search goes first.
    jobs: dict[str, Callable[[], Cost]] = {"warm": partial(bench.search, "xcorr", ours["xcorr"])}
    jobs |= {name: partial(bench.search, name, words) for name, words in ours.items()}
    first: Command = [*bench.spectra(workload), *workload.flags, "--fasta", bench.fasta, *TMT_SPACE]
    jobs["default, with --fasta"] = partial(bench.search, "default, with --fasta", first)
    jobs["default, one thread"] = partial(bench.search, "default, one thread", ours["default"], 1)
    jobs["floor"] = partial(bench.run, [bench.trellis, "spectra", *bench.spectra(workload)])
    theirs: dict[str, str] = {}

    def search(peer: Peer) -> Cost:
        # Counted at once, since both ways of running Comet write beside the spectra.
        cost = peer.search(workload)
        if peer.name not in theirs:
            rescored = peer.psms_by_mokapot(workload)
            theirs[peer.name] = f"{peer.psms(workload)}"
            theirs[peer.name] += "" if rescored is None else f", {rescored} by mokapot"
        return cost

    jobs |= {peer.name: partial(search, peer) for peer in peers}
    costs = in_turn(jobs, bench.repeats)

    def row(label: str, cost: Cost, psms: object, is_ours: bool) -> list[object]:
        ratios = [f"{costs[peer.name].wall / cost.wall:.1f}x" if is_ours else "" for peer in peers]
        memory = [f"{cost.private_mb:.0f}", f"{cost.resident_mb:.0f}"]
        return [label, f"{cost.wall:.2f}", f"{cost.cpu:.2f}", *memory, psms, *ratios]

    header = ["Engine", "Wall s", "CPU s", "Private MB", "Resident MB", "PSMs at 1%"]
    header += [f"Against {peer.name}" for peer in peers]
    names = [*ours, "default, with --fasta", "default, one thread"]
    rows = [row(f"trellis, {name}", costs[name], bench.psms(name), True) for name in names]
    rows.append(row("trellis, reading only", costs["floor"], "", False))
    rows += [row(peer.name, costs[peer.name], theirs[peer.name], False) for peer in peers]
    print_table(workload.name, header, rows)


def main() -> None:
    parser = Bench.parser(__doc__)
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    names = [kind.name for kind in PEERS]
    parser.add_argument("--peers", nargs="*", choices=names, default=names)
    args = parser.parse_args()
    bench = Bench(args)
    peers = on_path(bench, args.peers)
    build = bench.build_index()
    disk_gb = disk_bytes(bench.index) / 1e9
    row = [f"{build.wall:.1f}", f"{build.cpu:.1f}", f"{build.resident_mb:.0f}", f"{disk_gb:.2f}"]
    print_table("build-index", ["Wall s", "CPU s", "Resident MB", "Disk GB"], [row])
    for workload in (WORKLOADS[name] for name in args.workloads):
        compare(bench, workload, [peer for peer in peers if peer.serves(workload)])


if __name__ == "__main__":
    main()
