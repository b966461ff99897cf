import numpy as np
import pytest

from drivers.readings import SECOND_NS, Flag, Levels
from monitor.signal.flat_level import FlatLevel

RANDOM = np.random.default_rng(1)
SITE = 60 + RANDOM.normal(0, 2, 600)
# From 45 dB down to the 30 dB at which the meter's range ends.
DUSK = np.linspace(45, 30.1, 1800)


def stuck(*parts, flat=None):
    """Which seconds are flagged, on a meter that marks 30 dB and less as under range."""
    laeq = np.concatenate(parts).astype(float)
    start_ns = np.arange(len(laeq)) * SECOND_NS
    levels = Levels(start_ns, start_ns + SECOND_NS, {"laeq": laeq}, (laeq <= 30) * Flag.UNDER_RANGE.value)
    return (flat or FlatLevel()).flags(levels, after_fall_s=30) == Flag.STUCK


@pytest.mark.parametrize(
    ("parts", "first_s"),
    [
        ([[61.3] * 700], 600),
        ([SITE, [95, 48], [30] * 100], 602 + 29),
        ([SITE, 22 + RANDOM.uniform(-0.2, 0.2, 100)], 600 + 29),
        ([[8] * 100], 29),
        ([[30] * 2000], 1799),
        ([DUSK, [30] * 8000], 1800 + 7199),
    ],
    ids=["unchanged", "torn off", "own noise", "lifeless", "from the start", "lost in the night"],
)
def test_a_level_that_has_stopped_following_the_site(parts, first_s):
    flagged = stuck(*parts)
    assert np.flatnonzero(flagged).tolist() == list(range(first_s, len(flagged)))


@pytest.mark.parametrize(
    "parts",
    [
        [[61.3] * 500, [61.4], [61.3] * 199],
        [DUSK, *[[30] * 3600, [62, 55, 47]] * 8],
        [SITE, 24 + RANDOM.normal(0, 1, 8 * 3600)],
    ],
    ids=["steady", "held at the bottom, with a car each hour", "moving under the range"],
)
def test_a_steady_or_quiet_site_is_not_stuck(parts):
    assert not stuck(*parts).any()


def test_a_click_or_a_restart_is_no_recovery():
    assert stuck(SITE, [30] * 600, [70], [30] * 10)[-10:].all()
    flat = FlatLevel()
    flat.resume_stuck(0)
    assert stuck([30] * 10, SITE, flat=flat).tolist() == [True] * 10 + [False] * 600
