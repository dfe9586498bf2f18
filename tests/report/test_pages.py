"""Every kind of report in a browser, and awkward names in every output."""

import contextlib
import csv
import os
import shutil

import openpyxl
import pandas as pd
import pytest
import xarray as xr
from helpers import random_case, time_axis, write_case
from report import layout

import energyhub

NAMES = ["<script>alert(1)</script>", "=1+1", "001", "Café/Noord"]


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    case, profiles = random_case(0, steps=364, scenarios=2, weeks_per_season=1, demand_noise=[-0.2, 0.2])
    case["name"] = "</title><script>alert(2)</script>"
    case["consumers"] = dict(zip(NAMES, [*case["consumers"].values(), case["consumers"]["a"]], strict=True))
    case["techs"]["battery"] |= {"at": [NAMES[0], "hub"], "capex": 30, "self_discharge": 0, "size": {"max": 300}}
    case["techs"][NAMES[0]] = case["techs"].pop("pv") | {
        "degradation": 0.01,
        "failure": {"per_year": 5, "repair_hours": 48},
    }
    return energyhub.check(write_case(tmp_path_factory.mktemp("case"), case, profiles, 1440))


@pytest.fixture(scope="module")
def design(case):
    return energyhub.design(case, alone=True)


def fixed(case):
    return case.updated({"techs.battery.size": 50, f"techs.{NAMES[0]}.size": 5})


def twice(case):
    """With its data repeated for a second year, and a loose target."""
    profiles = pd.read_csv(case.folder / "profiles.csv", index_col=0)
    profiles = pd.concat([profiles] * 3)[:731].set_index(time_axis("2024-01-01", "2026-01-01", "D"))
    return energyhub.check(case, overrides={"reliability.eens_share": 0.9}, profiles=profiles)


def growing(case):
    changes = {f"consumers.{NAMES[1]}.electricity.growth": {0: 1, 1: 1.3}, "economics.stages": [0, 1]}
    return case.updated(changes | {"sampling.horizon": 3, "sampling.scenarios": 1})


def advice(case, design):
    settings = {"control": "reserve", "options": {NAMES[0]: {"techs.battery.capex": 20}}}
    return energyhub.advise(case, years=10, coalitions=0, overrides=settings)


KINDS = {
    "advice": advice,
    "design in stages": lambda case, design: energyhub.design(growing(case)),
    "assessment by year": lambda case, design: energyhub.assess(growing(fixed(case)), years=5),
    "expansion": {"of": [NAMES[0]], "steps": 1},
    "design": lambda case, design: design,
    "scan": lambda case, design: energyhub.scan(case),
    "assessment": lambda case, design: energyhub.assess(design, years=20),
    "certificate": lambda case, design: energyhub.certify(
        fixed(case), years=20, overrides={"reliability.eens_share": 0.9}
    ),
    "backtest": lambda case, design: energyhub.backtest(twice(fixed(case)), years=20),
    "schedule": lambda case, design: energyhub.operate(design, window=2400, advance=2400),
    "tradeoff": {"penalties": [0.5, 30], "assess_years": 3},
    "vss": {"penalties": [5], "replications": 2},
    "degradation": {"penalties": [5], "years": [0, 9]},
    "sensitivity": {"vary": {"economics.budget": [1e4, 5e4], "economics.investment": ["annuity", "upfront"]}},
    "scalability": {"settings": [[1, 1]], "seeds": 2},
    "value": {},
    "operation": {"years": 3, "points": 2, "reserves": [0.5], "window": 2400, "advance": 2400, "relative_error": None},
}


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if chromium is None or (driver := shutil.which("chromedriver")) is None:
        pytest.skip("no Chromium with chromedriver on the PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update "
        "disable-sync"
    )
    for flag in [
        *flags.split(),
        "host-resolver-rules=MAP * ~NOTFOUND",
        "window-size=1100,900",
        f"user-data-dir={tmp_path_factory.mktemp('profile')}",
    ]:
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        chrome.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": layout.NOTE_LABELS})
        yield chrome


def assert_fits(browser):
    from selenium.common.exceptions import TimeoutException
    from selenium.webdriver.support.ui import WebDriverWait

    WebDriverWait(browser, 60, 0.1).until(lambda _: all(browser.execute_script(layout.DRAWN)))
    for view in layout.VIEWS:
        layout.show(browser, view)
        with contextlib.suppress(TimeoutException):  # plots take a moment to follow the window
            WebDriverWait(browser, 10, 0.1).until(lambda _: not layout.faults(browser))
        assert layout.faults(browser) == [], view


@pytest.mark.slow
def test_the_layout_check_notices_faults(browser, tmp_path):
    paint = (
        "for (const [text, x] of [['one', 9], ['two', 12], ['three', 290]]) c.getContext('2d').fillText(text, x, 20)"
    )
    (tmp_path / "bad.html").write_text(f"<pre>{'wide ' * 30}</pre><canvas id=c></canvas><script>{paint}</script>")
    browser.get((tmp_path / "bad.html").as_uri())
    layout.show(browser, "phone")
    assert sorted(fault.split(":")[0] for fault in layout.faults(browser)) == ["cut off", "overflows", "overprinted"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_report_draws_offline_and_cuts_nothing_off(kind, case, design, browser, tmp_path):
    if callable(KINDS[kind]):
        result = KINDS[kind](case, design)
    else:
        result = energyhub.experiment(kind, fixed(case) if kind == "operation" else case, overrides=KINDS[kind])
    energyhub.save_result(result, tmp_path / "result.nc")
    stored = energyhub.open_result(tmp_path / "result.nc")
    assert stored.result_kind == kind.split()[0]
    assert [
        name
        for name, values in stored.variables.items()
        if not {"units", "long_name"} <= {*values.attrs, *values.encoding}
    ] == []
    energyhub.report(tmp_path / "result.nc", tmp_path / "report.html", xlsx=tmp_path / "tables.xlsx")
    browser.get((tmp_path / "report.html").as_uri())  # an alert would make the next command fail
    assert_fits(browser)
    assert (kind == "advice") != bool(browser.execute_script(layout.DRAWN))
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    text = browser.execute_script("return document.body.innerText")
    assert all(name in text for name in [case.name, *NAMES])


@pytest.mark.slow
def test_awkward_names_stay_text(design, tmp_path, cli):
    energyhub.save_result(design, tmp_path / "design.nc")
    with xr.open_dataset(tmp_path / "design.nc") as stored:
        assert stored.consumer.values.tolist() == [*NAMES, "hub"]
    assert (
        cli(
            "report",
            tmp_path / "design.nc",
            "-o",
            tmp_path / "r.html",
            "--xlsx",
            tmp_path / "t.xlsx",
            "--csv",
            tmp_path / "t",
        ).exit_code
        == 0
    )
    assert "<script>alert" not in (tmp_path / "r.html").read_text(encoding="utf-8")
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").worksheets[0]["A"][2:6]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]
    with (tmp_path / "t" / "1-what-stands-where.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.reader(file, quoting=csv.QUOTE_NONNUMERIC))
    assert [row[0] for row in rows[1:5]] == [NAMES[0], "'=1+1", "001", "Café/Noord"]
    assert rows[1][1] == design.capacity.sel(tech="battery", consumer=NAMES[0])
