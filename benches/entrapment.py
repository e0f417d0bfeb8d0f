"""Checks the reported FDR against proteins that cannot be in the sample.

Human spectra are searched against the human proteome and that of Sorangium cellulosum. The accepted
foreign matches, over the share of wrong matches that fall on foreign proteins, estimate how many
accepted matches are wrong. That share is read from the accepted decoys of the same level and class:
the two proteomes differ in composition, so it is not their share of the peptides, and it changes
with the score.

A peptide that lies within a human protein is not foreign, even if only a foreign protein is cut to
give it: the sample may well hold it. The same rule goes for decoys. A group of foreign proteins is
false whatever its peptides.

One proteome is one draw of a dozen accepted peptides, which another `--seed` does not renew. So the
case `recut` makes eight more from three proteomes, by trimming their peptides, and pools them.

The exit status is 1 if an estimate is significantly above 1%, if absent isoforms make significantly
more false groups than there are decoy groups, or if much is accepted against Sorangium alone.
"""

import math
import random
import re
import shutil
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from statistics import NormalDist

from harness import PHOSPHO, TMT_SPACE, WORKLOADS, Bench, Command, Workload, print_table, read_table

FDR = 0.01
Z = NormalDist().inv_cdf(0.975)
# Where fewer decoys are accepted, the share is read from this many of the best.
LEAST_SHARE_DECOYS = 100
MOST_UNRELATED_PSMS = 10
TRIMS = (1, 2, 3, 4)
ISOFORMS = 4
ISOFORM_SHARES = 0.85
# In the accession of every entrapment protein, and so in that of its decoy.
TRAP = "trap_"
# The file of each foreign proteome, and what its headers hold. Two files also have contaminants.
FOREIGN = {
    "sorangium": ("18mix_plus_sorangium.fasta.gz", "_SORC5"),
    "yeast": ("yeast_sgd.fasta.gz", "SGDID"),
    "e-coli": ("ecoli_k12_uniprot.fasta.gz", ""),
}
SEMI = ["--specificity=semi", "--missed-cleavages=0", "--max-length=25"]
# Each is a search of its own, so that the rescorer has little to learn from.
SMALL_SEARCHES = (
    ("high-res", "highres_human_hek293_velos_2.mzML.gz", "highres_human_hek293_velos_3.mzML.gz"),
    ("high-res", "highres_human_qeplus_f5_labelled.mgf.gz"),
    ("high-res", "highres_human_pepnet_labelled.mgf.gz"),
    ("high-res", "tof_human_ups2_bruker_maxis.mgf.gz"),
    ("low-res", "lowres_human_ups_standard.mgf.gz"),
)
TABLES = {"PSMs": "psms.tsv", "peptides": "peptides.tsv", "protein groups": "proteins.tsv"}
CLASSES: dict[str, Callable[[str], bool]] = {
    "oxidised": lambda name: "Oxidation" in name,
    "phosphorylated": lambda name: "Phospho" in name,
    "semi-specific": lambda name: "semi-specific" in name,
    "common shifts": lambda name: name.startswith("shift"),
    "rare shifts": lambda name: name == "rare shift",
}
NARROW = WORKLOADS["narrow"]
GENERATED = ("narrow", "wide", "open")
Entries = list[tuple[str, str]]
Row = dict[str, str]


@dataclass(frozen=True)
class Match:
    """A row with a q-value, of any of the tables."""

    score: float
    is_accepted: bool
    is_decoy: bool
    # Whether only entrapment proteins hold it, however human ones are cut.
    is_trap: bool
    fdr_class: str
    # Matches to one sequence are right or wrong together.
    subject: str


Found = dict[str, list[Match]]


@dataclass(frozen=True)
class Estimate:
    """The false discovery proportion among some matches, with its 95% interval."""

    accepted: int
    traps: int
    trap_decoys: int
    share: float
    low: float
    value: float
    high: float

    @staticmethod
    def of(matches: Sequence[Match]) -> "Estimate":
        decoys = sorted((it for it in matches if it.is_decoy), key=lambda it: -it.score)
        best = decoys[: max(sum(it.is_accepted for it in decoys), LEAST_SHARE_DECOYS)]
        accepted = [it for it in matches if it.is_accepted and not it.is_decoy]
        traps, best_traps = trap_clusters(accepted), trap_clusters(best) or [1]
        trap_decoys = sum(it.is_accepted and it.is_trap for it in decoys)
        scale = max(len(best), 1) / max(len(accepted), 1)
        low, value, high = (min(scale * end, 1) for end in ratio_interval(traps, best_traps))
        share = sum(best_traps) / max(len(best), 1)
        return Estimate(len(accepted), sum(traps), trap_decoys, share, low, value, high)

    def cells(self) -> list[object]:
        fdp = f"{self.value:.2%} ({self.low:.2%} to {self.high:.2%})" if self.accepted else ""
        return [self.accepted, self.traps, self.trap_decoys, f"{self.share:.0%}", fdp]


def trap_clusters(matches: Iterable[Match]) -> list[int]:
    return list(Counter(it.subject for it in matches if it.is_trap).values())


def interval(clusters: Sequence[int]) -> tuple[float, float, float]:
    """The sum of counts that come in clusters, between the ends of its 95% interval.

    It is Byar's interval for the Poisson count that has the same relative variance.
    """
    total = sum(clusters)
    weight = sum(size * size for size in clusters) / total if total else 1

    def end(count: float, z: float) -> float:
        return weight * count * (1 - 1 / (9 * count) + z / (3 * math.sqrt(count))) ** 3

    return end(total / weight, -Z) if total else 0, total, end(total / weight + 1, Z)


def ratio_interval(above: Sequence[int], below: Sequence[int]) -> tuple[float, float, float]:
    """The ratio of two such sums. The relative errors of the two add in quadrature."""
    (low, total, high), (least, divisor, most) = interval(above), interval(below)
    if total == 0:
        return 0, 0, high / divisor
    down = math.hypot(math.log(total / low), math.log(most / divisor))
    up = math.hypot(math.log(high / total), math.log(divisor / least))
    ratio = total / divisor
    return ratio * math.exp(-down), ratio, ratio * math.exp(up)


def read_fasta(path: Path, header_holds: str = "") -> list[str]:
    entries = (entry.partition("\n") for entry in path.read_text().split("\n>"))
    return ["".join(body.split()) for header, _, body in entries if header_holds in header]


def lying_within(entries: Entries, sequences: Iterable[str]) -> set[str]:
    """Those of the sequences that are part of any entry, with I and L as one."""
    wanted = set(sequences)
    width = min(map(len, wanted), default=0)
    by_start = defaultdict(list)
    for sequence in wanted:
        by_start[sequence[:width].replace("I", "L")].append(sequence)
    text = "*".join(protein for _, protein in entries).replace("I", "L") if wanted else ""
    return {
        sequence
        for at in range(len(text))
        for sequence in by_start.get(text[at : at + width], ())
        if text.startswith(sequence.replace("I", "L"), at)
    }


def named(prefix: str, sequences: Iterable[str]) -> Entries:
    return [(f"{prefix}{at}", sequence) for at, sequence in enumerate(sequences)]


def reversals(tag: str, entries: Entries) -> Entries:
    return [(tag + name, sequence[::-1]) for name, sequence in entries]


def pieces(protein: str) -> list[str]:
    return re.split(r"(?<=[KR])(?!P)", protein)


def ready_cut(prefix: str, entries: Entries) -> Entries:
    cut = (piece for _, protein in entries for piece in pieces(protein) if 7 <= len(piece) <= 50)
    return named(prefix, dict.fromkeys(cut))


def permuted(piece: str, rng: random.Random) -> str:
    """Keeps the ends and every KP and RP in place."""
    free = [at for at in range(1, len(piece) - 1) if not {"K", "R"} & set(piece[at - 1 : at + 1])]
    letters = list(piece)
    for at, source in zip(free, rng.sample(free, len(free)), strict=True):
        letters[at] = piece[source]
    return "".join(letters)


def isoform(protein: str, rng: random.Random) -> str:
    return "".join(
        piece if rng.random() < ISOFORM_SHARES else permuted(piece, rng)
        for piece in pieces(protein)
    )


def recut(protein: str, trim: int, swaps_ends: bool) -> str:
    """Each peptide loses its first residues, and may end in R for K and K for R.

    That gives it another mass, and so other spectra to meet, and leaves its order natural.
    """
    other = {"K": "R", "R": "K"} if swaps_ends else {}
    kept = (piece[trim:] for piece in pieces(protein))
    return "".join(piece[:-1] + other.get(piece[-1], piece[-1]) for piece in kept if piece)


class Entrapment:
    """Builds the database of each case, and searches it."""

    def __init__(
        self, bench: Bench, keep_indexes: bool = False, seed: int = 1, foreign: str = "sorangium"
    ) -> None:
        self.bench = bench
        self.keep_indexes = keep_indexes
        self.seed = seed
        self.index: Path | None = None
        self.human = named("human_", read_fasta(bench.fasta))
        self.foreign = named(TRAP, self.proteome(foreign))
        self.both = self.human + self.foreign

    def proteome(self, name: str) -> list[str]:
        file, header_holds = FOREIGN[name]
        return read_fasta(self.bench.unpacked(f"fasta/{file}"), header_holds)

    def use(self, name: str, entries: Entries, flags: Sequence[str] = TMT_SPACE) -> None:
        """Makes this the database of the searches that follow."""
        name += f"-seed-{self.seed}" if self.seed != 1 else ""
        index, fasta = (self.bench.work / f"entrapment-{name}.{end}" for end in ("index", "fasta"))
        if index == self.index:
            return
        self.release()
        if not self.keep_indexes:
            shutil.rmtree(index, ignore_errors=True)
        fasta.write_text("".join(f">{accession}\n{sequence}\n" for accession, sequence in entries))
        # This leaves an index of the same proteins and settings as it is.
        words: Command = [fasta, *flags, "--seed", self.seed, "--threads", self.bench.threads]
        self.bench.run([self.bench.trellis, "build-index", *words, "--overwrite", "--out", index])
        fasta.unlink()
        self.index = index

    def release(self) -> None:
        if self.index and not self.keep_indexes:
            shutil.rmtree(self.index)
        self.index = None

    def foreign_test(self, rows: Iterable[Row]) -> Callable[[Row], bool]:
        """Tells which of these rows, from any of the tables, cannot be in the sample."""

        def is_in_traps(row: Row) -> bool:
            return all(TRAP in protein for protein in row["proteins"].split(";"))

        sequences = (row["sequence"] for row in rows if "sequence" in row and is_in_traps(row))
        human = lying_within(self.human, sequences)
        return lambda row: is_in_traps(row) and row.get("sequence") not in human

    def search(self, name: str, words: Command) -> Found:
        assert self.index, "a search needs a database"
        out = f"entrapment-{re.sub(r'[^a-z]+', '-', name)}"
        self.bench.search(out, [*words, "--index", self.index, "--no-report"])
        if not (self.bench.work / out / TABLES["peptides"]).exists():
            raise SystemExit(f"{name} has no q-values: see {self.bench.work / out}")
        tables = {level: read_table(self.bench.work / out / it) for level, it in TABLES.items()}
        is_foreign = self.foreign_test(tables["PSMs"])
        return {
            level: [
                Match(
                    score=float(row["score"]),
                    is_accepted=float(row["q_value"]) <= FDR,
                    is_decoy=row["is_decoy"] == "true",
                    is_trap=is_foreign(row),
                    fdr_class=row.get("fdr_class", ""),
                    subject=row.get("sequence", row["proteins"]),
                )
                for row in rows
                # A protein group with a q-value of 1 lost to its counterpart.
                if row["q_value"] and (level != "protein groups" or float(row["q_value"]) < 1)
            ]
            for level, rows in tables.items()
        }

    def tmt(self, name: str, load: Workload = NARROW, *flags: str) -> Found:
        return self.search(name, [*self.bench.spectra(load), *load.flags, *flags])

    def generated(self, workload: str) -> Found:
        self.use("tmt", self.both)
        return self.tmt(workload, WORKLOADS[workload])

    def sampled(self) -> Found:
        """So many candidates that the rescorer trains on a sample of the spectra."""
        self.use("tmt", self.both)
        return self.tmt("sampled", NARROW, "--precursors", "window")

    def phospho(self) -> Found:
        self.use("phospho", self.both, TMT_SPACE + PHOSPHO)
        return self.tmt("phospho")

    def semi(self) -> Found:
        self.use("semi", self.both, TMT_SPACE + SEMI)
        return self.tmt("semi")

    def reversed_proteins(self) -> Found:
        self.use("reversed", self.both + reversals("##", self.both))
        return self.tmt("reversed")

    def appended(self) -> Found:
        self.use("appended", self.human + reversals("rev_", self.human) + self.foreign)
        return self.tmt("appended")

    def reversed_peptides(self) -> Found:
        peptides = ready_cut("human_", self.human) + ready_cut(TRAP, self.foreign)
        self.use("ready-cut", peptides + reversals("rev_", peptides))
        found = self.tmt("ready-cut")
        return {level: found[level] for level in ("PSMs", "peptides")}

    def small(self) -> Found:
        self.use("label-free", self.both, [])
        together: Found = {level: [] for level in TABLES}
        for fragments, *names in SMALL_SEARCHES:
            files = [self.bench.data / "spectra" / name for name in names]
            for level, matches in self.search("small", [*files, "--fragments", fragments]).items():
                together[level] += matches
        return together

    def recut(self) -> Found:
        """Each draw has decoys of its own. The indexes are not kept."""
        proteins = [protein for name in FOREIGN for protein in self.proteome(name)]
        together: Found = {level: [] for level in TABLES}
        for draw, how in enumerate(product(TRIMS, (False, True)), 1):
            own = Entrapment(self.bench, seed=100 * self.seed + draw)
            own.use("recut", own.human + named(TRAP, (recut(it, *how) for it in proteins)))
            for level, matches in own.tmt("recut").items():
                together[level] += (replace(it, subject=f"{draw} {it.subject}") for it in matches)
            own.release()
        return together

    def permuted(self) -> list[str]:
        """This set is shuffled as decoys are, so it cannot show a bias for natural sequences."""

        def permute(protein: str) -> str:
            return "".join(permuted(piece, random.Random(piece)) for piece in pieces(protein))

        traps = named(TRAP, (permute(protein) for _, protein in self.human))
        self.use("permuted", self.human + traps)
        found = self.tmt("permuted")
        report("Permuted human proteins, which judge nothing", "Permuted", [("permuted", found)])
        return []

    def isoforms(self) -> list[str]:
        rng = random.Random(1)
        absent = (isoform(protein, rng) for _, protein in self.human for _ in range(ISOFORMS))
        self.use("isoforms", self.human + named(TRAP, absent))
        groups = [it for it in self.tmt("isoforms")["protein groups"] if it.is_accepted]
        decoys = sum(it.is_decoy for it in groups)
        false = sum(it.is_trap and not it.is_decoy for it in groups)
        print_table(
            f"With {ISOFORMS} absent isoforms of each protein, at q = 1%",
            ["Target groups", "Of absent isoforms only", "Decoy groups"],
            [[len(groups) - decoys, false, decoys]],
        )
        return ["isoforms"] if false - decoys > Z * math.sqrt(false + decoys) else []

    def unrelated(self) -> list[str]:
        self.use("foreign", self.foreign)
        counts = {
            name: Estimate.of(self.tmt("unrelated", WORKLOADS[name])["PSMs"]).accepted
            for name in ("narrow", "wide")
        }
        print_table("Against the foreign proteome alone", ["Search", "PSMs at 1%"], counts.items())
        return ["foreign alone"] if max(counts.values()) > MOST_UNRELATED_PSMS else []


def estimates(found: Found) -> Iterator[tuple[str, Estimate]]:
    """For each level, and for each class of PSMs and of peptides that the search has."""
    for level, matches in found.items():
        yield level, Estimate.of(matches)
        for label, includes in CLASSES.items():
            if members := [it for it in matches if includes(it.fdr_class)]:
                yield f"{level}, {label}", Estimate.of(members)


def report(title: str, trap: str, searches: Iterable[tuple[str, Found]]) -> list[str]:
    """Prints a table, and returns the rows that are significantly above the FDR."""
    rows = [(name, *row) for name, found in searches for row in estimates(found)]
    print_table(
        title,
        ["Search", "Level", "Accepted", trap, f"{trap} decoys", "Share", "FDP (95% interval)"],
        ([name, level, *estimate.cells()] for name, level, estimate in rows),
    )
    return [f"{name} {level}" for name, level, estimate in rows if estimate.low > FDR]


def main() -> None:
    searches: dict[str, Callable[[Entrapment], Found]] = {
        **{name: partial(Entrapment.generated, workload=name) for name in GENERATED},
        "sampled": Entrapment.sampled,
        "phospho": Entrapment.phospho,
        "semi": Entrapment.semi,
        "small": Entrapment.small,
        "reversed": Entrapment.reversed_proteins,
        "appended": Entrapment.appended,
        "ready-cut": Entrapment.reversed_peptides,
        "recut": Entrapment.recut,
    }
    checks = {
        "isoforms": Entrapment.isoforms,
        "unrelated": Entrapment.unrelated,
        "permuted": Entrapment.permuted,
    }
    parser = Bench.parser(__doc__)
    cases = [*searches, *checks]
    parser.add_argument("--only", nargs="+", choices=cases, default=cases, help="some of the cases")
    parser.add_argument(
        "--keep-indexes", action="store_true", help="reuse and leave them in --work"
    )
    parser.add_argument("--seed", type=int, default=1, help="of the generated decoys")
    parser.add_argument("--foreign", choices=FOREIGN, default="sorangium", help="the proteome")
    args = parser.parse_args()
    entrapment = Entrapment(Bench(args), args.keep_indexes, args.seed, args.foreign)

    failures = []
    for case in args.only:
        if case in searches:
            found = searches[case](entrapment)
            failures += report(f"Foreign matches at q = 1%: {case}", "Foreign", [(case, found)])
        else:
            failures += checks[case](entrapment)
    entrapment.release()
    if failures:
        raise SystemExit(f"the reported FDR is too low: {'; '.join(failures)}")


if __name__ == "__main__":
    main()
