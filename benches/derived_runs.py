"""Simulates a second injection of a real mzML run, with known ratios and known absences."""

import base64
import bisect
import math
import random
import re
import statistics
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

Peak = tuple[float, float]
ISOTOPE_STEP = 1.00335483
ISOTOPES = 5
LANE_PPM = 15
# The least and the most of an injection, against the real one.
LOADS = (1.1, 2.0)
SPECTRUM = re.compile(r"<spectrum .*?</spectrum>", re.S)
ARRAY = re.compile(r"<binaryDataArray .*?</binaryDataArray>", re.S)


def term(text: str, accession: int) -> str:
    """The first cvParam with this accession, or nothing."""
    found = re.search(rf'<cvParam [^>]*"MS:{accession}"[^>]*>', text)
    return found[0] if found else ""


def value(text: str, accession: int) -> float:
    return float(re.findall(r' value="([^"]*)"', term(text, accession))[0])


def decoded(text: str) -> list[float]:
    data = base64.b64decode("".join(re.findall(r"<binary>([^<]*)", text)))
    data = zlib.decompress(data) if data and term(text, 1000574) else data
    return list(array("d" if term(text, 1000523) else "f", data))


def encoded(accession: int, values: list[float]) -> str:
    data = base64.b64encode(array("d", values).tobytes()).decode()
    terms = "".join(f'<cvParam accession="MS:{it}"/>' for it in (accession, 1000523, 1000576))
    return f"<binaryDataArray>{terms}<binary>{data}</binary></binaryDataArray>"


class Scan:
    def __init__(self, text: str) -> None:
        self.text = text
        self.is_ms1 = value(text, 1000511) == 1
        self.seconds = value(text, 1000016) * (60 if "minute" in term(text, 1000016) else 1)
        arrays = [decoded(it) for it in ARRAY.findall(text)[:2]] if self.is_ms1 else [[], []]
        self.peaks: list[Peak] = sorted(zip(*arrays, strict=True))

    def rewritten(self, seconds: float, peaks: list[Peak]) -> str:
        time = f'<cvParam accession="MS:1000016" value="{seconds}"/>'
        text = self.text.replace(term(self.text, 1000016), time)
        if not self.is_ms1:
            return text
        text = re.sub(r'defaultArrayLength="\d+"', f'defaultArrayLength="{len(peaks)}"', text)
        mzs, intensities = [it[0] for it in peaks], [it[1] for it in peaks]
        arrays = encoded(1000514, mzs) + encoded(1000515, intensities)
        return ARRAY.sub("", text).replace(
            "</binaryDataArrayList>", arrays + "</binaryDataArrayList>"
        )


@dataclass(frozen=True)
class Change:
    """What becomes of a precursor, within two minutes of its PSMs. A ratio of 0 erases it."""

    mz: float
    charge: int
    first_seconds: float
    last_seconds: float
    ratio: float

    def lane(self, peaks: list[Peak], isotope: int) -> list[Peak]:
        mz = self.mz + isotope * ISOTOPE_STEP / self.charge
        low, high = (bisect.bisect(peaks, (mz * (1 + by * LANE_PPM / 1e6),)) for by in (-1, 1))
        return peaks[low:high]

    def lanes(self, peaks: list[Peak]) -> list[Peak]:
        """The peaks at its first isotopes."""
        return [peak for isotope in range(ISOTOPES) for peak in self.lane(peaks, isotope)]

    def is_near(self, scan: Scan) -> bool:
        return self.first_seconds - 120 <= scan.seconds <= self.last_seconds + 120

    def overlaps(self, other: "Change") -> bool:
        """Whether one of its lanes is also the other's. A peak there gets only one's change."""
        isotopes = [(self.mz + at * ISOTOPE_STEP / self.charge, 0.0) for at in range(ISOTOPES)]
        is_apart = self.first_seconds - 240 > other.last_seconds
        is_apart |= other.first_seconds - 240 > self.last_seconds
        return not is_apart and abs(self.mz - other.mz) < ISOTOPES and bool(other.lanes(isotopes))

    def is_selected_by(self, scan: Scan) -> bool:
        return self.is_near(scan) and bool(self.lanes([(value(scan.text, 1000744), 0)]))


@dataclass(frozen=True)
class Scatter:
    """How far a precursor may move, in usual times between scans, and the noise of each peak."""

    most_move: float
    noise: float


class Run:
    def __init__(self, path: Path) -> None:
        text = path.read_text("latin-1")
        self.head = text[: text.index("<spectrum ")]
        self.scans = [Scan(it) for it in SPECTRUM.findall(text)]
        self.surveys = sorted((it for it in self.scans if it.is_ms1), key=lambda it: it.seconds)

    def areas(self, precursor: Change) -> list[float]:
        """What each peak of its first three isotopes adds to its area, within 30 seconds of it."""
        return [
            height * (after.seconds - before.seconds) / 2
            for before, scan, after in zip(
                self.surveys[:1] + self.surveys[:-1],
                self.surveys,
                self.surveys[1:] + self.surveys[-1:],
                strict=True,
            )
            if precursor.first_seconds - 30 <= scan.seconds <= precursor.last_seconds + 30
            for isotope in range(3)
            for _, height in precursor.lane(scan.peaks, isotope)
        ]

    def derive(
        self, changes: list[Change], background: "Run", seed: str, scatter: Scatter, out: Path
    ) -> None:
        """Writes the run again with half of its MS2 scans, more load and a warped time.

        Each precursor is scaled and moved. It moves in time and not by whole scans, since those are
        unevenly spaced and its area would change. Where one is erased, its m/z values get what
        `background` has there, so that a transfer can still go wrong. If that is this run, it is
        read half a run later. Every peak gets noise, and goes if it is under its scan's weakest.
        """
        rng = random.Random(seed)
        phase, delay = rng.uniform(0, 6), rng.uniform(-30, 30)
        load = random.Random(f"load {seed}").uniform(*LOADS)
        changes = sorted(changes, key=lambda change: change.ratio > 0)
        times = [scan.seconds for scan in self.surveys]
        most = scatter.most_move * statistics.median(b - a for a, b in pairwise(times))
        moves = [rng.uniform(-most, most) for _ in changes]
        places = {id(scan): at for at, scan in enumerate(self.surveys)}
        # A peak that lies in the lanes of two precursors goes with the first.
        owners = [
            {
                peak: it
                for it in reversed(changes)
                if it.is_near(scan)
                for peak in it.lanes(scan.peaks)
            }
            for scan in self.surveys
        ]

        def interpolated(change: Change, seconds: float) -> Iterator[Peak]:
            """Its isotope peaks, between the scans before and after this time."""
            after = max(bisect.bisect_left(times, seconds), 1)
            way = (seconds - times[after - 1]) / (times[after] - times[after - 1])
            for isotope in range(ISOTOPES):
                parts = []
                for at, weight in [(after - 1, 1 - way), (after, way)]:
                    lane = change.lane(self.surveys[at].peaks, isotope)
                    own = [(it[1] * weight, it[0]) for it in lane if owners[at].get(it) is change]
                    parts += [max(own)] if own and weight else []
                if parts:
                    yield max(parts)[1], sum(height for height, _ in parts)

        def survey(at: int, stretch: float) -> list[Peak]:
            scan = self.surveys[at]
            peaks = [peak for peak in scan.peaks if peak not in owners[at]]
            for change, move in zip(changes, moves, strict=True):
                if change.ratio == 0 and change.is_near(scan):
                    other = at + len(self.surveys) // 2 * (background is self)
                    peaks += change.lanes(background.surveys[other % len(background.surveys)].peaks)
                elif change.is_near(scan) and times[0] <= scan.seconds + move <= times[-1]:
                    moved = interpolated(change, scan.seconds + move)
                    peaks += [(mz, height * change.ratio) for mz, height in moved]
            floor = min((height for _, height in scan.peaks), default=0)
            noisy = [
                (
                    mz * (1 + rng.gauss(1, 1) / 1e6),
                    height * load / stretch * rng.lognormvariate(0, scatter.noise),
                )
                for mz, height in peaks
            ]
            return sorted(peak for peak in noisy if peak[1] >= floor)

        texts = []
        for scan in self.scans:
            angle = scan.seconds / 200 + phase
            seconds = 60 + delay + 1.05 * scan.seconds + 10 * math.sin(angle)
            if scan.is_ms1:
                stretch = 1.05 + 10 / 200 * math.cos(angle)
                texts.append(scan.rewritten(seconds, survey(places[id(scan)], stretch)))
            elif rng.random() < 0.5 and not any(
                it.is_selected_by(scan) for it in changes if not it.ratio
            ):
                texts.append(scan.rewritten(seconds, []))
        end = "</spectrumList></run></mzML>" + "</indexedmzML>" * ("<indexedmzML" in self.head)
        out.write_text(self.head + "\n".join(texts) + end, "latin-1")
