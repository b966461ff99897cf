"""Statistical levels: L10 is the highest level that is reached for 10 % of the time."""

import numpy as np

from drivers.readings import Floats, Ints

PERCENTILES = {"l10": 10, "l50": 50, "l90": 90}


def percentile_levels(laf_db: Floats, bins: Ints, count: int) -> dict[str, Floats]:
    """Of evenly spaced LAF samples, for each of `count` bins. NaN is left out, and is what an empty bin gets."""
    laf_db, bins = laf_db[~np.isnan(laf_db)], bins[~np.isnan(laf_db)]
    ranked = np.append(laf_db[np.lexsort((-laf_db, bins))], np.nan)
    sizes = np.bincount(bins, minlength=count)
    firsts = np.cumsum(sizes) - sizes
    return {
        name: ranked[np.where(sizes, firsts + (sizes * percent - 1) // 100, -1)]
        for name, percent in PERCENTILES.items()
    }
