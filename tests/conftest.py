import gc

import numpy as np
import pandas as pd
import pytest
from helpers import METHODS, write_case
from typer.testing import CliRunner

import energyhub
from energyhub.cli.commands import app

# As the command line does: sweeping the libraries' million objects again and again only costs time.
gc.set_threshold(200_000, 5, 20)


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


@pytest.fixture
def solve(tmp_path):
    """Design a case, and return the result as it comes back from its file."""

    def solve(case, profiles=None, minutes=60, gap=1e-7, **options):
        energyhub.design(write_case(tmp_path, case, profiles, minutes), tmp_path / "out.nc", gap=gap, **options)
        return energyhub.open_result(tmp_path / "out.nc")

    return solve


@pytest.fixture
def cli():
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def assess_a_year(tmp_path):
    def assess_a_year(case, profiles, **options):
        return energyhub.assess(write_case(tmp_path, case, profiles), years=1, compare=False, **options)

    return assess_a_year


@pytest.fixture
def file(tmp_path):
    def file(name, time, values, unit="kW", **keys):
        pd.Series(np.asarray(values), time.rename("time"), name=f"x [{unit}]").to_csv(tmp_path / name)
        return {"file": str(tmp_path / name), **keys}

    return file
