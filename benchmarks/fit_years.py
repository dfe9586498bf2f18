"""Fit the defaults of `sampling.year_to_year` to twelve university buildings, measured from 2012 to 2019.

python benchmarks/fit_years.py [FILE]
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, stats

from energyhub.timeseries.measured_years import changes
from energyhub.uncertainty.variation import month_mixing

BUILDINGS = Path(__file__).parents[2] / "shared/data/several_years/cambridge_12_buildings_2012_2019.csv"


def read_buildings(path: Path) -> pd.DataFrame:
    """Hourly kW. A missing reading is 0 and the next often catches up, so both are interpolated."""
    if not path.is_file():
        raise SystemExit(f"{path} is missing. docs/next-year.md says where the data comes from.")
    demand = pd.read_csv(path, index_col=0, parse_dates=True).rename(columns=lambda name: name.split()[0])
    missing = demand == 0
    return demand.mask(missing | missing.shift(1, fill_value=False)).interpolate(limit_direction="both")


def fit(demand: pd.DataFrame) -> dict[str, float]:
    """The scales and their one `tails` by maximum likelihood, and the rest from rank correlations."""
    pairs = [changes(demand[name].to_numpy(), demand.index) for name in demand]
    months = np.concatenate([month for _, month in pairs])
    level, month = (np.stack(part, axis=-1).reshape(-1, len(pairs)) for part in zip(*pairs, strict=True))

    def misfit(logs: np.ndarray) -> float:
        # A year's months are far from independent, so together they weigh as much as its level.
        *scales, tails = np.exp(logs)
        return -sum(stats.t.logpdf(seen, tails, scale=s).mean() for seen, s in zip((level, month), scales, strict=True))

    # Below 3 degrees of freedom, the variance of a t rests on changes that no meter has shown.
    best = np.exp(optimize.minimize(misfit, np.log([0.05, 0.05, 4]), bounds=[(-7, 0), (-7, 0), (np.log(3), 5)]).x)
    ranks = [stats.spearmanr(seen).statistic[np.triu_indices(len(pairs), 1)].mean() for seen in (level, month)]
    common = max(2 * np.sin(np.pi / 6 * np.mean(ranks)), 0)
    # Kendall's tau gives the correlation of any multivariate t.
    adjacent = np.sin(np.pi / 2 * stats.kendalltau(months[:, 1:], months[:, :-1]).statistic)
    persistence = min(np.arange(100) / 100, key=lambda value: abs(_adjacent(value) - adjacent))
    return {
        "level": round(best[0], 3),
        "month": round(best[1], 3),
        "tails": round(best[2], 1),
        "common": round(common, 2),
        "persistence": persistence,
    }


def _adjacent(persistence: float) -> float:
    """The correlation between one drawn month and the next."""
    mixing = month_mixing(persistence)
    return float(np.diagonal(mixing @ mixing.T, 1).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=BUILDINGS)
    for key, value in fit(read_buildings(parser.parse_args().file)).items():
        print(f"{key}: {value:g}")


if __name__ == "__main__":
    main()
