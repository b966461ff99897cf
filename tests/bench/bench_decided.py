"""The share of hourly windows that have a verdict, on logs of 1 to 15 minute rows."""

import numpy as np

from tests.bench.figures import Figure
from tests.truth.decided import ROW_MINUTES, decided_shares


def run():
    for metric, shares in decided_shares(days=100).items():
        yield Figure(f"{metric}: decided, over all rows", 100 * np.mean([*shares.values()]), "%", at_least=93)
        on_clock = [shares[minutes, True] for minutes in ROW_MINUTES]
        yield Figure(f"{metric}: decided, rows on the clock", 100 * np.mean(on_clock), "%")
        for minutes in ROW_MINUTES:
            yield Figure(
                f"{metric}: decided, {minutes} min rows off the clock", 100 * shares[minutes, False], "%"
            )
