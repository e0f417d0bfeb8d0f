"""The estimate of benches/entrapment.py, on simulated searches where the truth is known."""

import random
import statistics
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "benches"))

from entrapment import FDR, Estimate, Match, lying_within

CORRECT = Match(99, is_accepted=True, is_decoy=False, is_trap=False, fdr_class="", subject="")


def search(seed, targets_per_decoy):
    """The estimate and the true share of wrong matches, where decoys put it at 1%.

    As in real searches, a wrong sequence may win several spectra, and good wrong matches are more
    often foreign than poor ones.
    """
    rng = random.Random(seed)
    wrong = []
    for subject in range(500 * (1 + targets_per_decoy)):
        score = rng.expovariate(1)
        is_decoy = rng.random() < 1 / (1 + targets_per_decoy)
        is_trap = rng.random() < (0.35 if score > 1.5 else 0.2)
        spectra = rng.choices([1, 2, 6], [85, 12, 3])[0]
        wrong += [(score, is_decoy, is_trap, str(subject))] * spectra
    threshold = sorted((it[0] for it in wrong if it[1]), reverse=True)[100]
    matches = [
        Match(score, score > threshold, is_decoy, is_trap, "", subject)
        for score, is_decoy, is_trap, subject in wrong
    ]
    false = sum(it.is_accepted and not it.is_decoy for it in matches)
    return Estimate.of(matches + [CORRECT] * (10_000 - false)), false / 10_000


def test_fair_decoys_are_estimated_truly_and_seldom_fail():
    estimates, truths = zip(*(search(seed, 1) for seed in range(300)), strict=True)
    bias = statistics.median(it.value / truth for it, truth in zip(estimates, truths, strict=True))
    assert 0.95 < bias < 1.05
    assert statistics.mean(it.low > FDR for it in estimates) < 0.04


def test_three_wrong_targets_to_a_decoy_fail():
    assert statistics.mean(search(seed, 3)[0].low > FDR for seed in range(100)) > 0.95


def test_a_sequence_lies_within_one_protein_wherever_that_is_cut():
    proteins = [("first", "MAGLNVLRIINEPTK"), ("second", "AAADEFK")]
    inside = {"RLINEPTK", "MAGINVL", "AAADEFK"}
    outside = {"RIINEPTKA", "NEPTKAAA", "MAGINVK"}
    assert lying_within(proteins, inside | outside) == inside
    assert lying_within(proteins, []) == set()
