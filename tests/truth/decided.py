"""How many hourly windows have a verdict, where rows are long and a fifth of the hours are truly over the limit."""

import numpy as np

from monitor.compliance.assessment import Assessment
from monitor.compliance.limits import Limit, Rulebook
from tests.truth.oracle import Truth
from tests.truth.surveys import regular_log, site_sound

FIRST_S = 1_780_272_000
ROW_MINUTES = (1, 2, 5, 10, 15)


def decided_shares(days):
    """By metric, and then by a row's minutes and whether rows are on the clock. Each day has its own offset."""
    random, shares = np.random.default_rng(12), {"leq_1h": {}, "lmax": {}}
    for minutes in ROW_MINUTES:
        level_db = site_sound(random, days * 86400)
        truth = Truth(FIRST_S, level_db, np.ones(len(level_db), bool))
        hours = [(at_s, at_s + 3600) for at_s in range(FIRST_S, FIRST_S + len(level_db), 3600)]
        limits = tuple(
            Limit(metric, metric, round(np.quantile([true(*hour) for hour in hours], 0.8), 1))
            for metric, true in (("leq_1h", truth.leq), ("lmax", truth.maximum))
        )
        for is_on_clock in (True, False):
            windows = []
            for day in range(days):
                log = regular_log(86400, minutes * 60, 0 if is_on_clock else random.integers(1, minutes * 60))
                assessment = Assessment(Rulebook(limits=limits))
                assessment.add(log.levels(FIRST_S + day * 86400, level_db[day * 86400 :][:86400]))
                # The log's own first and last hours are cut short.
                windows += [w for w in assessment.windows() if w.limit and 0 < w.slot.start % 1440 < 1380]
            for metric, by_rows in shares.items():
                verdicts = [w.verdict for w in windows if w.metric == metric]
                by_rows[minutes, is_on_clock] = 1 - verdicts.count("insufficient_data") / len(verdicts)
    return shares
