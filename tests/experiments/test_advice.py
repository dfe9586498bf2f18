"""`advise` from the case file on, against hand calculation."""

import json
import re

import numpy as np
import openpyxl
import pytest
import xarray as xr
from helpers import firm, random_case, write_case
from pytest import approx

import energyhub
from energyhub.case.coalitions import today
from energyhub.errors import InputError
from energyhub.experiments.advice.outcomes import Judge
from energyhub.report.words import LANGUAGES, texts

FLAT = {"d": [10] * 4}
PLAIN = {"control": "reserve", "sampling": {"year_to_year": False}}
WORTH = (1 - 1.05**-10) / 0.05


def roof(economics=None, **pv):
    """20 kW of PV cost 80,000 EUR, and 200 a year. They give all of the 87,600 kWh, which cost 17,520."""
    pv = {"kind": "generator", "profile": 0.5, "at": ["a"], "size": {"max": 20}, "fixed_opex": 10} | pv
    return PLAIN | {
        "economics": {"shortage_penalty": 10, "discount_rate": 0.05} | (economics or {}),
        "grid": {"electricity": {"import_price": 0.2}},
        "consumers": {"a": firm("d")},
        "techs": {"pv": {"capex": 4000, "lifetime": 10} | pv},
    }


@pytest.fixture
def advise(tmp_path):
    def advise(case, profiles=FLAT, **options):
        return energyhub.advise(write_case(tmp_path, case, profiles), tmp_path / "out", years=3, workers=1, **options)

    return advise


def shown(path):
    """The text of the pages before the appendix."""
    body = path.read_text(encoding="utf-8").split("<body>")[1].split('id="appendix"')[0]
    return re.sub(r"<[^>]*>?", " ", body).replace("\u00a0", " ")


def test_the_business_case_by_hand(advise, tmp_path):
    result = advise(roof())
    assert result.cash_flow.values == approx([-80_000] + [17_320] * 10)
    assert (result.npv, result.payback) == approx((-80_000 + 17_320 * WORTH, 80_000 / 17_320))
    assert 17_320 * (1 - (1 + result.irr) ** -10) / result.irr == approx(80_000)
    assert result.discounted_payback == approx(5 + (80_000 - 17_320 * (1 - 1.05**-5) / 0.05) / (17_320 / 1.05**6))
    assert result.annual_cost == approx(80_000 / WORTH + 200) and result.recommended == "as written"
    assert result.cost_share.sum("consumer").values == approx(result.annual_cost.item())
    page = shown(tmp_path / "out" / "advice.html")
    assert all(text in page for text in ("Build 20 kW of pv.", "€ 80,000", "4.6 years", "€ 53,700"))
    assert not re.search(r"\b(NPV|IRR|EENS|LOLE|gap|bound|seed|Shapley|nucleolus)\b", page)
    sheet = next(s for s in openpyxl.load_workbook(tmp_path / "out" / "advice.xlsx") if "Cash flow" in s.title)
    flows = next(column for column in sheet.columns if any(cell.value == "Cash flow" for cell in column))[-11:]
    assert [cell.value for cell in flows] == approx(result.cash_flow.values) and "#,##0" in flows[0].number_format
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["advice.html", "advice.nc", "advice.xlsx"]
    assert energyhub.assess(tmp_path / "out" / "advice.nc", years=2, compare=False).annual_cost == result.annual_cost


def test_ageing_escalation_subsidy_and_tax_by_hand(advise):
    terms = {"price_escalation": 0.03, "tax": {"rate": 0.2, "depreciation_years": 5}, "project_years": 2}
    result = advise(roof(terms, size=20, subsidy=0.25, degradation=0.01))
    running = 17_520 * np.array([1.03, 1.03**2 * 0.99]) - 200
    left = 60_000 * (1 - 1.05**-8) / 0.05 / WORTH
    taxed = running - [12_000, 48_000 - left]
    assert result.cash_flow.values == approx([-60_000, *(running - 0.2 * taxed + [0, left])])
    assert result.annual_cost == approx(60_000 / WORTH + 200)


def test_a_subsidy_counts_in_the_design_too(solve, method):
    assert not solve(roof(capex=8000), FLAT, method=method).capacity.any()
    result = solve(roof(capex=8000, subsidy=0.5), FLAT, method=method)
    assert (result.objective, result.capex) == approx((80_000 / WORTH + 200, 160_000))


def test_options_are_set_against_one_baseline_and_the_best_is_chosen(advise):
    options = {
        "cheap": {"techs.pv.capex": 3000},
        "dear power": {"grid.electricity.import_price": 0.3, "techs.pv.size": 10},
        "impossible": {"techs.pv.size": 20, "economics.budget": 1},
    }
    result = advise(roof() | {"options": options})
    expected = {"as written": -80_000 + 17_320 * WORTH, "cheap": -60_000 + 17_320 * WORTH, "doing nothing": 0}
    expected |= {"dear power": -40_000 + (17_520 - 13_140 - 100) * WORTH, "impossible": np.nan}
    assert result.option_npv.to_series().to_dict() == approx(expected, nan_ok=True)
    assert (result.recommended, result.capex) == ("cheap", approx(60_000))
    assert "budget" in result.option_cause.sel(option="impossible").item()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": {"techs.pv.capx": 1}}, "options.x.*capex"),
        ({"x": {"economics.discount_rate": 0}}, "the same for all options"),
        ({"x": {"consumers.a.shortage_penalty": 0}}, "the same for all options"),
        ({"x": {"sampling.year_to_year": True}}, "the same for all options"),
        ({"x": {"techs.pvs.capex": 1}}, "Did you mean 'pv'"),
        ({"x": {"consumers.b.electricity.demand": 1}}, "other firms"),
        ({"doing nothing": {"techs.pv.capex": 1}}, "always compared"),
    ],
)
def test_an_option_that_cannot_be_compared_is_refused_by_check(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        energyhub.check(write_case(tmp_path, roof() | {"options": options}, FLAT))


def test_what_does_not_pay_is_not_advised(advise, tmp_path):
    result = advise(roof(capex=8000, size=20), language="nl")
    assert (result.recommended, result.npv, result.annual_cost) == ("doing nothing", 0, approx(17_520))
    assert result.option_npv.sel(option="as written") == approx(-160_000 + 17_320 * WORTH) and result.irr.isnull()
    assert all(text in shown(tmp_path / "out" / "advice.html") for text in ("Doe voorlopig niets", "17.520"))


def test_stages_by_hand(advise):
    case = roof({"stages": [0, 2]}, capex={"by_year": {0: 20_000, 2: 4000}})
    result = advise(case | {"sampling": {"horizon": 4, "year_to_year": False}})
    left = 80_000 * (1 - 1.05**-8) / 0.05 / WORTH
    assert result.cash_flow.values == approx([0, 0, -80_000, 17_320, 17_320 + left])
    assert result.npv == approx((17_520 - result.annual_cost.item()) * (1 - 1.05**-4) / 0.05)


@pytest.mark.slow
def test_a_renewed_asset_is_new_again_in_a_park_that_grows(advise):
    case = roof({"project_years": 4}, size=20, capex=100, lifetime=2, degradation=0.1)
    case["consumers"]["a"]["electricity"]["growth"] = 0.01
    new, old = 17_320, 0.9 * 17_520 - 200
    assert advise(case).cash_flow.values == approx([-2000, new, old - 2000, new, old])


@pytest.mark.slow
def test_renting_is_valued_over_the_life_of_what_could_be_bought(advise):
    result = advise(
        roof() | {"options": {"rent": {"techs.pv.capex": None, "techs.pv.lifetime": None, "techs.pv.rent": 400}}}
    )
    assert result.option_npv.values == approx([-80_000 + 17_320 * WORTH, (17_320 - 8000) * WORTH, 0])


def test_profit_is_refused(advise):
    with pytest.raises(InputError, match="lost sales"):
        advise(roof({"objective": "profit", "sales_price": 0.5}))


def test_what_the_controller_cannot_run_gets_the_optimisers_figures(advise, tmp_path):
    case = roof()
    case["consumers"]["a"]["heat"] = {"demand": 3}
    pump = {"kind": "converter", "inputs": {"electricity": 1}, "outputs": {"heat": 3}, "existing": True, "size": 5}
    case["techs"]["pump"] = pump | {"at": ["a"]}
    case["techs"]["pv"]["degradation"] = 0.05
    case["economics"]["project_years"] = 2
    result = advise(case)
    left = 80_000 * (1 - 1.05**-8) / 0.05 / WORTH
    assert result.obstacle != "" and result.cash_flow.values == approx([-80_000, 17_320, 0.95 * 17_520 - 200 + left])
    assert "perfect knowledge" in shown(tmp_path / "out" / "advice.html")


def neighbours(order="abc"):
    """a and b each lack 2 kW for an hour in four, and c then has 2 to spare. A kWh of battery costs 300 EUR."""
    demands = {"a": "high", "b": "high", "c": "low"}
    battery = {"kind": "storage", "at": "all", "capex": 300, "lifetime": 10}
    return PLAIN | {
        "economics": {"shortage_penalty": 10, "discount_rate": 0.05, "sharing_key": {"a": 1, "b": 1, "c": 2}},
        "grid": {"electricity": {"import_price": 0.1, "group_contract": True}},
        "hub": {"electricity": {"import_limit": 0}},
        "consumers": {name: firm(demands[name], import_limit=10) for name in order},
        "techs": {"battery": battery},
    }


PEAKS = {"high": [0, 0, 0, 12], "low": [0, 0, 0, 8]}


@pytest.mark.slow
@pytest.mark.parametrize("order", ["abc", "cba"])
def test_each_firms_share_by_hand(advise, order):
    result = advise(neighbours(order), PEAKS).sel(consumer=list("abc"))
    energy, kwh = np.array([2628, 2628, 1752]), 300 / WORTH
    cost = energy.sum() + 2 * kwh
    # In kWh: 2 for a or b, 4 for both, 0 for either with c, and 2 for all. Only c is needed for the saving.
    expected = {"shapley": energy + kwh * np.array([5, 5, -4]) / 3, "nucleolus": energy + kwh * np.array([2, 2, -2])}
    expected |= {"energy": cost * energy / 7008, "peak": cost * energy / 7008, "key": cost * np.array([1, 1, 2]) / 4}
    for rule, paid in expected.items():
        assert result.cost_share.sel(sharing_rule=rule).values == approx(paid, rel=1e-5), rule
    assert result.alone_share.values == approx(energy + kwh * np.array([2, 2, 0]), rel=1e-5)
    assert result.baseline_share.values == approx([2190, 2190, 1752])
    assert result.baseline_shortage_cost.values == approx([43_800, 43_800, 0])
    assert result.leaving_group.sel(sharing_rule=["nucleolus", "shapley", "key"]).values.tolist() == ["", "a + c", "c"]


@pytest.mark.slow
def test_it_continues_where_it_stopped(advise, monkeypatch):
    least_cost, done = Judge.least_cost, []

    def counted(self, case, workers):
        if done.count(None) == 0 and len(done) == 2:
            done.append(None)
            raise KeyboardInterrupt
        done.append(tuple(case.config.consumers))
        return least_cost(self, case, workers)

    monkeypatch.setattr(Judge, "least_cost", counted)
    with pytest.raises(KeyboardInterrupt):
        advise(neighbours(), PEAKS)
    monkeypatch.setattr(Judge, "design", lambda *_: pytest.fail("designed again"))
    result = advise(neighbours(), PEAKS)
    assert len(done) == len(set(done)) and result.cost_share.sum("consumer").values == approx(result.annual_cost.item())


@pytest.mark.slow
def test_targets_are_certified_and_rule_out_doing_nothing(advise):
    case = neighbours() | {"reliability": {"lole": 1}}
    case["economics"]["shortage_penalty"] = 0.001
    result = advise(case | {"options": {"loose": {"reliability.lole": 5000}}}, PEAKS, coalitions=0)
    assert result.recommended == "as written" and result.npv < 0 and result.total_lole.sum() <= 1
    assert result.capacity.sum() == approx(2, rel=0.05) and "confidence" in result
    assert result.option_keeps_targets.values.tolist() == [1, 0, 0]


@pytest.mark.slow
def test_shortages_that_a_target_allows_are_in_nobodys_bill(advise):
    case = neighbours() | {"reliability": {"eens": 1e6}}
    case["economics"]["shortage_penalty"], case["techs"]["battery"]["at"] = None, ["hub"]
    case["options"] = {"pooled": {"techs.battery.size": 2, "grid.electricity.import_price": 0.05}}
    result = advise(case, PEAKS).sel(consumer=list("abc"))
    assert result.recommended == "pooled" and not result.shortage_cost.any()
    assert result.alone_share.values == approx(np.array([1314, 1314, 876]) + 600 / WORTH)


@pytest.mark.slow
@pytest.mark.parametrize("group", [False, True])
def test_doing_nothing_is_the_baseline_of_the_other_commands(tmp_path, group):
    case, profiles = random_case(1)
    if group:
        case["grid"]["electricity"] |= {"group_contract": True, "capacity_price": 40, "peak_price": 2}
    case = energyhub.check(write_case(tmp_path, case, profiles))
    usual, own = energyhub.design(case), energyhub.design(today(case))
    assert own.annual_cost == approx(usual.baseline_cost.sum().item(), rel=1e-4)
    xr.testing.assert_allclose(own.total_eens, usual.baseline_eens.sum("consumer"), rtol=1e-4)


def test_the_command_prints_json(cli, tmp_path):
    run = cli("advise", write_case(tmp_path, roof(), FLAT), "-o", tmp_path / "out", "--years", 2, "--json")
    assert json.loads(run.stdout)["npv"] == approx(-80_000 + 17_320 * WORTH)


def test_every_text_is_in_each_language_with_the_same_blanks():
    for key, each in texts().items():
        assert len(each) == len(LANGUAGES) and len({frozenset(re.findall(r"{\w+}", text)) for text in each}) == 1, key
