"""Targets for a share of the years, headroom, stored sizes on other data, and backtests."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import case_from_columns, firm, simple, time_axis, write_case
from scipy import stats

import energyhub
from energyhub.analysis.quantiles import allowed_misses
from energyhub.report.summary import summarise

DAYS = time_axis("2023-01-01", "2024-01-01", "D")
LEVEL = {"level": 0.05, "month": 0, "weeks": 0, "tails": 4}
ENGINE = {"kind": "generator", "profile": 1, "at": ["hub"], "capex": 100, "variable_cost": 0.2}
GRID = {"import_price": 0.1, "import_limit": 100}
REPEATS = "if next year repeats the measured one"


def park(columns, time=DAYS, consumers=None, engine=None, **rest):
    return case_from_columns(columns, time, consumers, techs={"engine": ENGINE | (engine or {})}, grid=GRID, **rest)


@pytest.mark.parametrize(("years", "share"), [(35, 0.9), (36, 0.9), (1000, 0.9), (8000, 0.5)])
def test_the_allowed_misses_are_those_of_the_exact_interval(years, share):
    def upper(misses):
        return stats.binomtest(misses, years).proportion_ci(0.95).high

    misses = allowed_misses(years, share, 0.025)
    assert upper(misses + 1) > 1 - share and (misses < 0 or upper(misses) <= 1 - share)


@pytest.fixture(scope="module")
def nine_in_ten():
    sampling, target = {"year_to_year": LEVEL, "weeks": [9]}, {"lole": 2, "in_years": 0.9}
    return energyhub.certify(park({"a": np.full(365, 100)}, sampling=sampling, reliability=target), years=3000)


def test_a_target_for_nine_years_in_ten_covers_that_quantile(nine_in_ten):
    holds = stats.t.cdf(nine_in_ten.capacity.sum().item() / 5, 4)
    assert 0.9 <= holds <= 0.935
    assert nine_in_ten.promise_held.item() == pytest.approx(holds, abs=0.015)
    assert nine_in_ten.total_lole > 500 and nine_in_ten.total_lole_p90 == 0


def test_its_headroom_brings_that_quantile_to_the_limit(nine_in_ten):
    exact = (100 + nine_in_ten.capacity.sum().item()) / (100 + 5 * stats.t.ppf(0.9, 4)) - 1
    assert nine_in_ten.total_headroom == pytest.approx(exact, abs=0.007)
    assert nine_in_ten.headroom.sel(consumer="a") == pytest.approx(nine_in_ten.total_headroom.item(), abs=0.001)


def test_the_summary_leads_with_single_years(nine_in_ten):
    sentences = summarise(nine_in_ten).sentences
    assert "typical year" in sentences[1] and "One year in ten" in sentences[1] and "Headroom" in sentences[-1]
    assert REPEATS not in " ".join(sentences)


def test_too_few_years_for_the_share_are_refused():
    case = park({"a": np.full(365, 100)}, sampling={"year_to_year": True}, reliability={"lole": 2, "in_years": 0.99})
    with pytest.raises(energyhub.InputError, match="368 years"):  # 0.99 ** 368 is just below 2.5 %
        energyhub.certify(case, years=100)


def test_a_firms_own_share_of_years_leaves_the_other_out():
    own = {"reliability": {"eens": 0, "in_years": 0.7}}
    consumers = {"a": firm("a", import_limit=50) | own, "b": firm("b", import_limit=10)}
    columns = {"a": np.full(365, 50), "b": np.full(365, 20)}
    result = energyhub.assess(
        case_from_columns(
            columns, DAYS, consumers, sampling={"year_to_year": LEVEL}, hub={"electricity": {"transfer_limit": 0}}
        ),
        years=2000,
    )
    assert result.promise_held.item() == pytest.approx(0.5, abs=0.04)
    assert result.promise_figure.item() == pytest.approx(8760 * 2.5 * stats.t.ppf(0.7, 4), rel=0.2)
    assert "misses the target on the eens of 'a'" in " ".join(summarise(result).sentences)


def test_headroom_by_hand():
    # 120 kW can be supplied. One short day is allowed, so the second highest decides: 60 + 40 kW.
    a, b = np.r_[70, 60, np.full(363, 30)], np.full(365, 40)
    case = park({"a": a, "b": b}, engine={"size": 20}, reliability={"lole": 24.5}, sampling={"weeks": [9]})
    result = energyhub.certify(case, years=1)
    assert result.total_headroom == pytest.approx(0.2, rel=0.01)
    assert result.headroom.sel(consumer=["a", "b"]).values == pytest.approx([20 / 60, 20 / 40], rel=0.01)
    assert result.total_headroom <= 0.2 + 1e-6
    growth = result.growth.to_numpy()[:, None]
    assert result.total_grown_lole.values == pytest.approx(24 * ((a + b) * (1 + growth) > 120 + 1e-4).sum(axis=1))
    assert REPEATS in summarise(result).sentences[0]
    assert "grow by 19.6 %" in summarise(result.assign(total_headroom=0.1969)).sentences[-1]


@pytest.mark.slow
@pytest.mark.parametrize("target", [{"lole": 100, "in_years": 0.8}, {"eens": 3000}])
def test_headroom_agrees_with_assess_on_scaled_demand(target):
    rng = np.random.default_rng(0)
    columns = {name: rng.uniform(20, 55, 365) for name in "ab"}
    engine = {"size": 35, "failure": {"per_year": 2, "repair_hours": 48}}
    case = park(columns, engine=engine, reliability=target, sampling={"year_to_year": True, "weeks": [9]})
    result = energyhub.certify(case, years=4000)
    for firms, headroom in [("ab", result.total_headroom.item()), ("a", result.headroom.sel(consumer="a").item())]:
        for part, holds in [(0.85, True), (1.15, False)]:
            demands = {
                f"consumers.{name}.electricity.demand": {"column": name, "scale": 1 + part * headroom} for name in firms
            }
            grown = energyhub.assess(result, years=4000, overrides=demands)
            assert (grown.promise_figure <= grown.promise_limit) == holds


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """An engine of 20 kW for a peak of 120 kW. Next year's peak is 150 kW, on one day."""
    monkeypatch.chdir(tmp_path)
    case = simple({"a": firm("a")}, {"engine": ENGINE}, grid=GRID)
    energyhub.design(write_case(tmp_path / "now", case, {"a": np.r_[120, np.full(364, 50)]}, 1440), "design.nc")
    write_case(tmp_path / "next", case, {"a": np.r_[np.full(364, 50), 150]}, 1440, "2025-01-01")
    return case


@pytest.mark.parametrize("arguments", [("--on", "next/case.yaml"), ("--set", "profiles=next/profiles.csv")])
def test_stored_sizes_run_on_other_data(stored, cli, arguments):
    assert cli("assess", "design.nc", *arguments, "--years", 1, "-o", "out.nc").exit_code == 0
    result = energyhub.open_result("out.nc")
    assert (result.capacity.sum(), result.total_eens.item()) == pytest.approx((20, 24 * 30))
    assert energyhub.assess("out.nc", years=1).total_eens.item() == pytest.approx(24 * 30)


def test_a_new_firm_gets_nothing_built_and_a_lost_asset_is_refused(stored):
    profiles = pd.DataFrame({"a": np.full(365, 100)}, DAYS)

    def on(**changes):
        return energyhub.assess("design.nc", on=energyhub.check(stored | changes, profiles=profiles), years=1)

    joined = on(consumers={"a": firm("a"), "b": firm(25)}, techs={"engine": ENGINE | {"at": ["b", "hub"]}})
    assert joined.total_eens.item() == pytest.approx(8760 * 5)
    for techs in ({}, {"engine": ENGINE | {"size": 70}}, {"engine": {"kind": "storage", "at": ["hub"], "capex": 1}}):
        with pytest.raises(energyhub.InputError, match="the design has 20 kW of it at 'hub'"):
            on(techs=techs)


def test_a_chosen_contract_is_kept_or_said_to_be_left(caplog):
    def case(peak, **link):
        return case_from_columns({"a": np.r_[peak, np.full(364, 50)]}, DAYS, {"a": firm("a", import_limit=400, **link)})

    design = energyhub.design(case(120, capacity_price=1))
    assert energyhub.assess(design, on=case(150, capacity_price=1), years=1).total_eens.item() == pytest.approx(24 * 30)
    assert "capacity_price" not in caplog.text
    assert energyhub.assess(design, on=case(150), years=1).total_eens == 0
    assert "a.electricity has no capacity_price here" in caplog.text


def test_a_backtest_refuses_weather_of_other_years(file):
    time, later = time_axis("2017-01-01", "2019-01-01", "D"), time_axis("2020-01-01", "2024-01-01", "D")
    engine = {"profile": file("sun.csv", later, np.ones(len(later)), "-")}
    case = park({"a": np.ones(730)}, time, engine=engine, reliability={"lole": 1}, sampling={"weather_years": True})
    with pytest.raises(energyhub.InputError, match="real weather"):
        energyhub.backtest(case)


def three_years(peaks, **engine):
    time = time_axis("2021-01-01", "2024-01-01", "D")
    demand = np.where(time.day_of_year == 40, np.array(peaks)[time.year - 2021], 50)
    engine = {"size": {"options": [0, 10, 30]}} | engine
    return park({"a": demand}, time, engine=engine, reliability={"eens": 30})


def test_a_backtest_knows_only_the_past(tmp_path):
    result = energyhub.backtest(three_years([109, 125, 160]), tmp_path / "out.nc", years=50)
    assert result.real_year.values.tolist() == [2022, 2023]
    assert result.capacity.sum(["tech", "consumer"]).values.tolist() == [10, 30]
    assert result.real_promise_figure.squeeze().values == pytest.approx([24 * 15, 24 * 30])
    assert (result.promise_figure == 0).all() and (result.real_promise_held == 0).all()
    assert "in 0 of 2 real years" in summarise(energyhub.open_result(tmp_path / "out.nc")).sentences[0]


def test_a_year_without_a_design_is_marked_and_the_others_are_kept(tmp_path, cli):
    time = time_axis("2021-01-01", "2024-01-01", "D")
    demand = np.where(time.day_of_year == 40, np.array([109, 200, 50])[time.year - 2021], 50)
    case = simple({"a": firm("a")}, {"engine": ENGINE | {"size": 10}}, grid=GRID, reliability={"eens": 30})
    path = write_case(tmp_path, case, {"a": demand}, 1440, "2021-01-01")
    run = cli("backtest", path, "-o", tmp_path / "out.nc", "--years", 50, "--json")
    assert run.exit_code == 0 and json.loads(run.stdout)
    result = energyhub.open_result(tmp_path / "out.nc")
    assert result.real_total_eens.squeeze().values == pytest.approx([24 * 90, np.nan], nan_ok=True)
    assert "no design could be certified" in result.cause.sel(real_year=2023).item()
    assert "No design could be certified for 2023." in summarise(result).sentences


def test_a_backtest_needs_two_years():
    with pytest.raises(energyhub.InputError, match="two years of data"):
        energyhub.backtest(park({"a": np.ones(365)}, reliability={"lole": 1}))
