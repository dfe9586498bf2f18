"""Years that differ, against Student's distribution and the calendar."""

import numpy as np
import pandas as pd
import pytest
from helpers import case_from_columns, firm, time_axis
from scipy import stats

import energyhub
from energyhub.timeseries.measured_years import levelling, own_scale, years_back
from energyhub.uncertainty.scenarios import draw_scenarios
from energyhub.uncertainty.variation import variation_of

DAYS = time_axis("2023-01-01", "2024-01-01", "D")
STILL = {"level": 0, "month": 0, "weeks": 0, "tails": 4}


def flat(setting, limit=110, firms="a", **sampling):
    """100 kW each, behind one limit."""
    grid = {"import_price": 0.1, "import_limit": limit}
    columns = {name: np.full(len(DAYS), 100.0) for name in firms}
    return case_from_columns(columns, DAYS, grid=grid, sampling={"year_to_year": STILL | setting, **sampling})


def about(share, years):
    return pytest.approx(share, abs=3.5 * (share * (1 - share) / years) ** 0.5)


def test_the_level_follows_students_distribution():
    result = energyhub.assess(flat({"level": 0.05}, 105), years=4000)
    assert (result.total_yearly_lole > 0).mean() == about(stats.t.sf(1, 4), 4000)
    assert set(np.unique(result.total_yearly_lole.round(6))) == {0, 8760}
    eens = 8760 * stats.t(4).expect(lambda t: 5 * min(t, 10) - 5, lb=1)
    assert result.total_eens_lower < eens < result.total_eens_upper
    assert result.total_eens_p90.item() == pytest.approx(8760 * (5 * stats.t.ppf(0.9, 4) - 5), rel=0.2)
    assert result.total_eens_p50 == 0
    assert result.annual_cost_p10 == pytest.approx(876 * (100 + 5 * stats.t.ppf(0.1, 4)), rel=0.006)


def alike_in_sign(factors):
    return ((factors[:, 0] > 1) == (factors[:, 1] > 1)).mean()


def by_sheppard(correlation):
    """The chance that two correlated normals have the same sign."""
    return 0.5 + np.arcsin(correlation) / np.pi


def test_each_month_follows_students_distribution():
    result = energyhub.assess(flat({"month": 0.05}), years=2000)
    assert result.total_lole_lower < 8760 * stats.t.sf(2, 4) < result.total_lole_upper
    assert 0 < result.total_lole_p90 < 8760 / 2


@pytest.mark.parametrize("persistence", [0, 0.8])
def test_a_months_change_carries_on_into_the_next(persistence):
    variation = variation_of(flat({"month": 0.05, "persistence": persistence}))
    june_and_july = variation.draw("x", np.arange(5000)).factors[:, variation.period_of_row[[165, 195]], 0]
    rng, series = np.random.default_rng(0), [0]
    for _ in range(50):
        series.append(persistence * series[-1] + rng.normal(size=20_000))
    correlation = np.corrcoef(series[-12:] - np.mean(series[-12:], axis=0))[5, 6]
    assert alike_in_sign(june_and_july) == about(by_sheppard(correlation), 4000)


@pytest.mark.parametrize("common", [0, 0.6, 1])
def test_the_firms_changes_have_their_common_part(common):
    factors = variation_of(flat({"level": 0.05, "common": common}, firms="ab")).draw("x", np.arange(5000)).factors
    assert alike_in_sign(factors[:, 0]) == about(by_sheppard(common), 5000)
    assert np.array_equal(factors[..., 0], factors[..., 1]) == (common == 1)
    assert factors.mean() == pytest.approx(1, abs=0.004) and factors.min() >= 0


@pytest.mark.parametrize("together", [0, 1])
def test_a_moved_week_keeps_its_weekday_and_clock_time(together):
    time = time_axis("2023-01-01", "2024-01-01", zone="Europe/Amsterdam")
    sampling = {"year_to_year": STILL | {"weeks": 2, "together": together}}
    columns = {name: np.arange(len(time)) for name in "ab"}
    variation = variation_of(case_from_columns(columns, time, timezone="Europe/Amsterdam", sampling=sampling))
    shifts = variation.draw("x", np.arange(20)).shifts[:, variation.period_of_row]
    source = np.arange(len(time))[:, None] + shifts
    of_week = np.asarray(24 * time.day_of_week + time.hour)
    # An hour that the clocks skip or repeat has no match.
    assert (of_week[source] != of_week[:, None]).sum(axis=1).max() <= 3
    assert set(np.round(shifts[:, 400:-400] / 168).ravel()) == {-2, -1, 0, 1, 2}
    assert (shifts[..., 0] == shifts[..., 1]).mean() == pytest.approx(1 if together else 0.2, abs=0.05)


def test_the_controller_meets_the_drawn_demand():
    rng = np.random.default_rng(0)
    columns = {name: rng.uniform(20, 60, len(DAYS)) for name in "ab"}
    grid = {"import_price": 0.1, "import_limit": 95}
    case = case_from_columns(columns, DAYS, grid=grid, sampling={"year_to_year": True})
    variation = variation_of(case)
    drawn, rows = variation.draw("assess", np.arange(30)), variation.period_of_row
    demand = sum(
        values[np.arange(365) + drawn.shifts[:, rows, i]] * drawn.factors[:, rows, i]
        for i, values in enumerate(columns.values())
    )
    result = energyhub.assess(case, years=30)
    assert result.total_yearly_eens.squeeze().values == pytest.approx(24 * (demand - 95).clip(0).sum(axis=1))


def test_a_balanced_design_sees_the_middles_of_the_strata(method):
    case = flat({"level": 0.05}, 100, scenarios=4, balanced=True, weeks=[10])
    result = energyhub.design(case, method=method)
    levels = 100 + 5 * stats.t.ppf([1 / 8, 3 / 8, 5 / 8, 7 / 8], 4)
    assert np.sort(result.demand.sum("consumer").mean("step").values.ravel()) == pytest.approx(levels)
    assert result.total_eens.item() == pytest.approx(8760 * (levels - 100).clip(0).mean())


def test_a_single_scenario_is_the_measured_year_and_says_so():
    case = flat({"level": 0.05})
    assert (draw_scenarios(case).demand.sel(consumer="a") == 100).all()
    assert any("sees the measured year" in note for note in case.notes)


def test_each_firm_has_its_own_setting():
    consumers = {"a": firm("a") | {"year_to_year": {"level": 0.2}}, "b": firm("b") | {"year_to_year": False}}
    columns = {name: np.ones(len(DAYS)) for name in "abc"}
    case = case_from_columns(columns, DAYS, consumers | {"c": firm("c")}, sampling={"year_to_year": {"month": 0.01}})
    variation = variation_of(case)
    assert [name for name, _ in variation.demands] == ["a", "c"]
    assert (variation.level[0], *variation.month) == (0.2, 0.01, 0.01)
    assert not case.updated({"sampling.year_to_year": False}).config.varying_firms
    assert list(case.updated({"sampling.year_to_year": None}).config.varying_firms) == ["a"]


def test_a_firms_own_years_count_and_the_latest_sets_the_level():
    time = time_axis("2019-01-01", "2024-01-01", "D")
    steady, wild = np.full(len(time), 100.0), np.array([60.0, 90, 65, 75, 100])[time.year - 2019]
    case = case_from_columns({"steady": steady, "wild": wild}, time, sampling={"year_to_year": {"month": 0}})
    default = variation_of(flat({"level": None})).level[0]
    # Four changes of 0 against a prior of three.
    assert variation_of(case).level[0] == pytest.approx(default * (3 / 7) ** 0.5)
    assert variation_of(case).level[1] > 3 * default
    result = energyhub.assess(case, years=4000)
    assert result.annual_demand.sel(consumer="wild").item() == pytest.approx(876_000, rel=0.02)


@pytest.mark.parametrize(
    ("since", "before", "after", "replaced"),
    [
        ("2023-01-01", 0, 100, True),
        ("2021-07-01", 0, 100, True),
        ("2023-01-01", 30, 100, True),
        ("2023-01-01", 100, 0, True),
        ("2023-01-01", 100, 60, False),
        ("2022-01-01", 0, 0, False),
    ],
)
def test_every_year_is_at_todays_level_whenever_a_firm_changed(since, before, after, replaced):
    time = time_axis("2021-01-01", "2024-01-01", "6h")
    sampling = {"year_to_year": STILL | {"level": 1e-9}, "scenarios": 2}
    case = case_from_columns(
        {"a": np.where(time < since, before, after)}, time, grid={"import_limit": 0}, sampling=sampling
    )
    assert any("stand in for those years" in note for note in case.notes) == replaced
    assert draw_scenarios(case).demand.sel(consumer="a").values == pytest.approx(after)
    assert energyhub.assess(case, years=6).total_yearly_eens.values == pytest.approx(8760 * after)


@pytest.mark.parametrize("days", [300, 366, 372, 373, 400, 550, 731, 738, 1200])
def test_the_latest_year_stands_in_by_weekday_and_date(days):
    time = pd.date_range(end="2024-03-10", periods=days, freq="D")
    back = years_back(time)
    rows = levelling(1.0 * (back == 0), time).rows
    assert (back[rows] == 0).all() and (time.day_of_week[rows] == time.day_of_week).all()
    assert (abs((time.day_of_year[rows] - time.day_of_year + 182) % 365 - 182) <= 15).all()


def test_many_changes_give_their_own_scale():
    seen = 0.2 * stats.t.ppf((np.arange(5000) + 0.5) / 5000, 3)
    assert own_scale(0.05, seen, 3) == pytest.approx(0.2, rel=0.002)


def test_the_workers_and_the_other_firms_change_no_draw():
    one = energyhub.assess(flat({"level": 0.05, "month": 0.05}), years=50, workers=1)
    two = energyhub.assess(flat({"level": 0.05, "month": 0.05}), years=50, workers=2)
    assert one.yearly_eens.equals(two.yearly_eens)
    alone, among = (variation_of(flat({"level": 0.05}, firms=firms)).draw("x", np.arange(9)) for firms in ("b", "ab"))
    assert np.array_equal(alone.factors[..., 0], among.factors[..., 1])


def test_reactions_refuse_years_that_differ():
    engine = {"kind": "generator", "profile": 1, "at": "all", "size": 5, "ramp_limit": 0.1}
    case = flat({"level": 0.05}).updated({"techs.engine": engine})
    with pytest.raises(energyhub.InputError, match=r"--set sampling\.year_to_year=false"):
        energyhub.assess(case)
