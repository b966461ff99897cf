"""On a known truth, logged imperfectly, the truth lies within each window's bounds and no verdict contradicts it."""

from collections import Counter

import pytest

from tests.truth.decided import decided_shares
from tests.truth.trial import Trial


@pytest.mark.parametrize("seed", range(14))
def test_no_window_contradicts_the_truth(seed):
    contradictions, verdicts = Trial(seed).contradictions()
    assert contradictions == []
    assert verdicts["exceeded"] > 0 < verdicts["compliant"]


def test_most_windows_are_still_decided():
    for shares in decided_shares(days=5).values():
        assert sum(shares.values()) / len(shares) >= 0.93


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_a_hundred_thousand_windows():
    verdicts, seed = Counter(), 1000
    while verdicts.total() < 100_000:
        contradictions, more = Trial(seed).contradictions()
        assert contradictions == [], f"seed {seed}"
        verdicts += more
        seed += 1
    print(dict(verdicts))
