"""The workloads, and how a command is measured. Memory figures need Linux."""

import argparse
import csv
import gzip
import os
import shutil
import statistics
import subprocess
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TMT = 229.162932
Command = Sequence[str | Path | int]
TMT_SPACE = [f"--fixed-mod={mod}" for mod in ("C+57.021464", f"K+{TMT}", f"nterm+{TMT}")]
PHOSPHO = ["--variable-mod=M+15.994915", "--variable-mod=STY+79.966331"]


@dataclass(frozen=True)
class Workload:
    name: str
    runs: tuple[int, ...]
    # Observed minus peptide mass.
    window: tuple[float, float]
    unit: str
    high_res: bool

    @property
    def flags(self) -> list[str]:
        window = f"{self.window[0]}..{self.window[1]}{self.unit}"
        fragments = "high-res" if self.high_res else "low-res"
        return ["--precursor-tolerance", window, "--fragments", fragments]


WORKLOADS = {
    "narrow": Workload("narrow", (2, 12, 28), (-20, 20), "ppm", high_res=True),
    "wide": Workload("wide", (2, 12, 28), (-3, 3), "Da", high_res=False),
    "open": Workload("open", (28,), (-150, 500), "Da", high_res=True),
    # No built-in model was fitted to this run.
    "unfitted": Workload("unfitted", (28,), (-20, 20), "ppm", high_res=True),
}
XCORR = ["--score", "xcorr", "--no-rescore"]
DRIP = ["--score", "drip", "--no-rescore"]


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    # The peak resident size, which includes mapped pages of an index.
    resident_mb: float
    # The peak of anonymous memory, sampled every 20 ms.
    private_mb: float


def measure(command: Command, log: Path) -> Cost:
    """Runs a command to its end, with its output in `log`."""
    private_kb = [0]
    ended = threading.Event()

    def watch(pid: int) -> None:
        while not ended.wait(0.02):
            try:
                lines = Path(f"/proc/{pid}/status").read_text().splitlines()
            except OSError:
                return
            private_kb.extend(int(x.split()[1]) for x in lines if x.startswith("RssAnon"))

    with log.open("w") as output:
        start = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=output, stderr=output)
        watcher = threading.Thread(target=watch, args=(process.pid,))
        watcher.start()
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
    ended.set()
    watcher.join()
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise SystemExit(f"{command[0]} failed with status {process.returncode}: see {log}")
    cpu = usage.ru_utime + usage.ru_stime
    return Cost(wall, cpu, usage.ru_maxrss * 1.024e-3, max(private_kb) * 1.024e-3)


def in_turn(jobs: dict[str, Callable[[], Cost]], repeats: int) -> dict[str, Cost]:
    """The median cost of each job. They take turns, so that noise falls on all alike."""
    rounds = [{name: job() for name, job in jobs.items()} for _ in range(repeats)]

    def median(name: str) -> Cost:
        samples = zip(*(vars(costs[name]).values() for costs in rounds), strict=True)
        return Cost(*(statistics.median(sample) for sample in samples))

    return {name: median(name) for name in jobs}


def disk_bytes(index: Path) -> int:
    return sum(path.stat().st_size for path in index.iterdir())


def evict(index: Path) -> None:
    """Drops the files of an index from the page cache."""
    for path in index.iterdir():
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def read_table(path: Path, skip_lines: int = 0) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()[skip_lines:], delimiter="\t"))


def accepted_rows(rows: Iterable[dict[str, str]]) -> list[dict[str, str]]:
    """The targets of one of our tables whose `q_value` is at most 1%."""
    targets = (row for row in rows if row["q_value"] and row["is_decoy"] == "false")
    return [row for row in targets if float(row["q_value"]) <= 0.01]


def accepted(psms: Iterable[tuple[str, float, bool]]) -> int:
    """The targets at 1% FDR by (decoys + 1) / targets, from (spectrum, score, is_decoy)."""
    best: dict[str, tuple[float, bool]] = {}
    for spectrum, score, is_decoy in psms:
        if spectrum not in best or score > best[spectrum][0]:
            best[spectrum] = (score, is_decoy)
    ranked = sorted(best.values(), reverse=True)
    targets = most = 0
    for seen, (score, is_decoy) in enumerate(ranked, 1):
        targets += not is_decoy
        ends_tie = seen == len(ranked) or ranked[seen][0] < score
        if ends_tie and seen - targets + 1 <= 0.01 * targets:
            most = targets
    return most


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    text = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    print(f"\n### {title}\n\n{text}", flush=True)


class Bench:
    """A working directory with the plain inputs and the index."""

    @staticmethod
    def parser(description: str | None) -> argparse.ArgumentParser:
        parser = argparse.ArgumentParser(description=description)
        data = os.environ.get("TRELLIS_DATA", ROOT / "../shared/data")
        parser.add_argument("--data", type=Path, default=data, help="the public data")
        parser.add_argument("--work", type=Path, default=ROOT / "target/bench", help="scratch")
        parser.add_argument("--trellis", type=Path, default=ROOT / "target/release/trellis")
        parser.add_argument("--threads", type=int, default=2)
        parser.add_argument("--repeats", type=int, default=3)
        return parser

    def __init__(self, args: argparse.Namespace) -> None:
        self.data: Path = args.data
        self.work: Path = args.work.resolve()
        self.trellis: Path = args.trellis
        self.threads: int = args.threads
        self.repeats: int = args.repeats
        self.index = self.work / "index"
        self.work.mkdir(parents=True, exist_ok=True)
        self.fasta = self.unpacked("fasta/human_swissprot.fasta.gz")

    def unpacked(self, name: str) -> Path:
        path = self.work / Path(name).stem
        if not path.exists():
            path.write_bytes(gzip.decompress((self.data / name).read_bytes()))
        return path

    def spectra(self, workload: Workload) -> list[Path]:
        return [self.unpacked(f"spectra/human_tmt_run{run}.mgf.gz") for run in workload.runs]

    def run(self, command: Command) -> Cost:
        return measure(command, self.work / "last.log")

    def build(self, out: Path, inputs: Command) -> Cost:
        shutil.rmtree(out, ignore_errors=True)
        threads = ["--threads", str(self.threads)]
        return self.run([self.trellis, "build-index", *inputs, *threads, "--out", out])

    def build_index(self) -> Cost:
        return self.build(self.index, [self.fasta, *TMT_SPACE])

    def need_index(self) -> None:
        if not self.index.exists():
            self.build_index()

    def search(self, name: str, words: Command, threads: int | None = None) -> Cost:
        """Searches into the directory `name`."""
        shutil.rmtree(self.work / name, ignore_errors=True)
        out: Command = ["--threads", threads or self.threads, "--out", self.work / name]
        return self.run([self.trellis, "search", *words, *out])

    def words(self, workload: Workload, *flags: str) -> Command:
        return [*self.spectra(workload), "--index", self.index, *workload.flags, *flags]

    def rows(self, name: str) -> list[dict[str, str]]:
        return read_table(self.work / name / "psms.tsv")

    def psms(self, name: str) -> int:
        """Counted by the same code as the peers' PSMs."""
        return accepted(
            (
                f"{row['file']} {row['spectrum_index']}",
                float(row["score"]),
                row["is_decoy"] == "true",
            )
            for row in self.rows(name)
        )

    def same_rows(self, a: str, b: str) -> bool:
        first, second = (self.work / name / "psms.tsv" for name in (a, b))
        return first.read_bytes() == second.read_bytes()
