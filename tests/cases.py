"""Small decision times and logs, spelled out for tests."""

import numpy as np
import pandas as pd


def make_times(sedentary, available=True, participant="a"):
    """Decision times on consecutive dates, from a day-by-time array."""
    sedentary = np.atleast_2d(sedentary).astype(bool)
    days, length = sedentary.shape
    return pd.DataFrame(
        {
            "participant": participant,
            "date": pd.date_range("2024-03-01", periods=days).repeat(length),
            "t": np.tile(np.arange(1, length + 1), days),
            "sedentary": sedentary.ravel(),
            "available": np.broadcast_to(available, sedentary.shape).ravel(),
        }
    )


def make_log(probabilities, treated=()):
    """One day whose only available times are the risk times in {t: probability}."""
    p = pd.Series(probabilities, dtype=float).reindex(range(1, 145), fill_value=0).to_numpy()
    log = make_times(p > 0, p > 0)
    return log.assign(probability=p, treated=log["t"].isin(treated))
