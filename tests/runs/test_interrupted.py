"""A run that is stopped and started again gives the right answer, and never leaves new files beside old ones."""

import logging
import os
import shutil
import signal
import struct
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from helpers import firm, simple, write_case
from pytest import approx

import energyhub
from energyhub.experiments.checkpoints import Checkpoints
from energyhub.experiments.stored_parts import StoredParts
from energyhub.outputs import finish_killed_swap

ADVICE = ["advice.html", "advice.nc", "advice.xlsx"]
QUICK = {"years": 2, "coalitions": 0, "workers": 1}


@pytest.fixture
def park(tmp_path):
    """A firm that takes 10 kW all year, at 0.1 EUR/kWh: 8,760 EUR."""
    case = simple({"a": firm("d")}, control="reserve", sampling={"year_to_year": False})
    return write_case(tmp_path / "park", case, {"d": [10] * 168})


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def earlier_advice(out):
    out.mkdir()
    for name in ADVICE:
        (out / name).write_text("earlier")
    return contents(out)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@contextmanager
def stopped_after(part):
    """Ctrl-C comes as soon as the part whose name ends like this is stored."""
    save = StoredParts.save

    def save_and_stop(parts, name, result):
        stored = save(parts, name, result)
        if name.endswith(part):
            raise KeyboardInterrupt
        return stored

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(StoredParts, "save", save_and_stop)
        yield


def prices(*values):
    return {"vary": {"grid.electricity.import_price": list(values)}}


def write_offer(path, price):
    hours = pd.date_range("2024-01-01", periods=168, freq="h", name="time")
    pd.Series(price, hours, name="price").to_csv(path)
    return {"file": path.name, "column": "price", "unit": "EUR/kWh"}


def sweep(park, out, settings):
    return energyhub.experiment(pipeline_beside(park, settings), park, out, workers=1)


def pipeline_beside(park, settings):
    return write_case(park.parent / "pipeline", {"experiment": "sensitivity"} | settings)


# Checkpoints belong to all of a run's inputs.


@pytest.mark.slow
def test_stale_option_file(tmp_path, out, caplog):
    folder = shutil.copytree(Path(__file__).parent / "stale_option_file", tmp_path / "case")
    settings = {"years": 20, "coalitions": 0}
    with stopped_after("today"):
        energyhub.advise(folder, out, **settings)
    shutil.copy(folder / "offer_dear.csv", folder / "offer.csv")
    advice = energyhub.advise(folder, out, **settings)
    assert "starting anew" in caplog.text
    assert "continuing" not in caplog.text
    # The offer was half of the case's price in every hour, and is now twice that price.
    assert advice.recommended.item() == "as written"
    assert advice.option_npv.sel(option="supplier") < advice.option_npv.sel(option="as written")
    xr.testing.assert_equal(advice.option_npv, energyhub.advise(folder, **settings).option_npv)


@pytest.mark.slow
def test_an_advice_reads_no_file_once_it_has_begun(park, out, monkeypatch):
    offer = {"options.supplier": {"grid.electricity.import_price": write_offer(park.with_name("offer.csv"), 0.05)}}
    begin = StoredParts.__init__

    def begin_without_files(*arguments):
        shutil.rmtree(park.parent)
        begin(*arguments)

    monkeypatch.setattr(StoredParts, "__init__", begin_without_files)
    advice = energyhub.advise(park, out, overrides=offer, **QUICK)
    assert advice.annual_cost.item() == approx(10 * 8760 * 0.05)


@pytest.mark.slow
def test_a_file_that_only_a_variation_reads(park, out):
    offer = park.with_name("offer.csv")
    settings = prices(write_offer(offer, 0.05), 0.2)
    with stopped_after("variation-0"):
        sweep(park, out, settings)
    write_offer(offer, 0.3)
    assert sweep(park, out, settings).annual_cost.values == approx([10 * 8760 * 0.3, 10 * 8760 * 0.2])


@pytest.mark.slow
def test_a_stored_design_that_is_replaced_by_one_of_the_same_date(tmp_path, out):
    pv = {"kind": "generator", "profile": 1, "at": ["a"], "size": 2}
    case = write_case(tmp_path, simple({"a": firm("d")}, {"pv": pv}), {"d": [10, 10]})
    design = tmp_path / "design.nc"
    settings = {"designs": str(design), "years": [0, 1]}
    energyhub.design(case, design)
    date_ns = design.stat().st_mtime_ns
    with stopped_after("age-0"):
        energyhub.experiment("degradation", case, out, overrides=settings, workers=1)
    energyhub.design(case, design, overrides={"techs.pv.size": 6})
    os.utime(design, ns=(date_ns, date_ns))
    result = energyhub.experiment("degradation", case, out, overrides=settings, workers=1)
    assert result.annual_cost.values == approx((10 - 6) * 8760 * 0.1)


def test_the_probabilities_of_given_scenarios_count(tmp_path):
    case = simple({"a": firm("d")}, profiles="table.csv", sampling={"table": {"column": "s", "probability": "p"}})

    def fingerprint(of_low):
        rows = [f"2024-01-01T0{hour}:00,low,{of_low},1" for hour in (0, 1)]
        rows += [f"2024-01-01T0{hour}:00,high,{1 - of_low},9" for hour in (0, 1)]
        (tmp_path / "table.csv").write_text("\n".join(["time,s,p,d", *rows]))
        return energyhub.check(write_case(tmp_path, case)).fingerprint

    assert fingerprint(0.25) == fingerprint(0.25)
    assert fingerprint(0.25) != fingerprint(0.75)


@pytest.mark.slow
def test_a_continued_tradeoff_keeps_its_points_apart_after_a_step_without_one(tmp_path, out):
    engine = {"kind": "generator", "profile": 1, "at": ["a"], "capex": 100, "lifetime": 10}
    case = simple({"a": firm("d", import_limit=5, firm=True)}, {"engine": engine})
    path = write_case(tmp_path, case, {"d": [10, 10]})
    # 5 kW must be built, for 500 EUR. Each further kW saves more than it costs, so each budget is spent.
    settings = {"budgets": [100, 600, 800], "assess_years": 0}
    with stopped_after("600.0"):
        energyhub.experiment("tradeoff", path, out, overrides=settings)
    result = energyhub.experiment("tradeoff", path, out, overrides=settings)
    assert sorted(result.capex.values) == approx([600, 800])


@pytest.mark.slow
def test_a_run_with_other_settings_keeps_the_first_ones_parts(park, out, caplog):
    with stopped_after("variation-0"):
        sweep(park, out, prices(0.1, 0.2))
    first = contents(out / "case.partial")
    assert sweep(park, out, prices(0.3, 0.4)).annual_cost.values == approx([10 * 8760 * 0.3, 10 * 8760 * 0.4])
    assert "They are kept" in caplog.text
    assert "continuing" not in caplog.text
    assert contents(out / "case.partial") == first
    assert sweep(park, out, prices(0.1, 0.2)).annual_cost.values == approx([10 * 8760 * 0.1, 10 * 8760 * 0.2])
    assert "continuing" in caplog.text
    assert names_in(out) == ["case.html", "case.nc"]


def one_bit_in_the_number(content):
    number = struct.pack("d", 8760)
    assert number in content
    return content.replace(number, struct.pack("d", 2 * 8760))


@pytest.mark.parametrize(
    "damaged",
    [lambda _: b"", lambda content: content[: len(content) // 2], lambda _: b"garbage", one_bit_in_the_number],
    ids=["empty", "truncated", "garbage", "another number"],
)
def test_a_damaged_part_is_worked_out_again(tmp_path, caplog, damaged):
    def cost():
        parts = StoredParts(tmp_path, "the inputs")
        part = Checkpoints(parts).get("cost", lambda: xr.Dataset({"cost": 8760.0}))
        parts.close()
        return part.cost.item()

    cost()
    (path,) = tmp_path.iterdir()
    path.write_bytes(damaged(path.read_bytes()))
    assert cost() == 8760
    assert "is damaged" in caplog.text


@pytest.mark.slow
def test_an_advice_continues_past_an_empty_checkpoint(park, out, caplog):
    with stopped_after("today"):
        energyhub.advise(park, out, **QUICK)
    (design,) = out.glob("advice.partial/*design-0.nc")
    design.write_bytes(b"")
    assert energyhub.advise(park, out, **QUICK).annual_cost.item() == approx(10 * 8760 * 0.1)
    assert "is damaged" in caplog.text
    assert "continuing" in caplog.text
    assert names_in(out) == ADVICE


# One run to a folder.

HOLDER = """
import pathlib, sys
from energyhub.locking import locked

with locked(pathlib.Path(sys.argv[1])):
    print("locked", flush=True)
    input()
"""


@pytest.mark.slow
def test_a_second_run_is_refused_until_the_first_is_killed(cli, park, out, earlier_advice):
    with subprocess.Popen([sys.executable, "-c", HOLDER, out], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline().strip() == b"locked"
        before = names_in(out)
        second = cli("advise", park, "-o", out)
        assert second.exit_code == 2
        assert "is in use by another run" in second.stderr
        assert names_in(out) == before
        assert {name: (out / name).read_bytes() for name in ADVICE} == earlier_advice
        first.kill()
    assert energyhub.advise(park, out, **QUICK).annual_cost.item() == approx(10 * 8760 * 0.1)
    assert names_in(out) == ADVICE


def test_a_run_holds_its_folder_while_it_works(park, out, monkeypatch):
    def start_another(*_):
        sweep(park, out, prices(0.3))

    monkeypatch.setattr(StoredParts, "save", start_another)
    with pytest.raises(energyhub.InputError, match="in use by another run"):
        sweep(park, out, prices(0.1))


# The files are replaced together or not at all.


def make_a_folder(path, _monkeypatch):
    path.unlink()
    path.mkdir()


def make_read_only(path, _monkeypatch):
    path.chmod(0o444)


def open_in_excel(path, monkeypatch):
    """As on Windows, where the file can then be opened only for reading."""
    plain_open = Path.open

    def refuse_writing(file, mode="r", *arguments, **keywords):
        if file == path and mode not in ("r", "rb"):
            raise PermissionError(13, "Permission denied")
        return plain_open(file, mode, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", refuse_writing)


@pytest.mark.parametrize("name", ADVICE)
@pytest.mark.parametrize(
    ("block", "said"),
    [(make_a_folder, "is a folder"), (make_read_only, "is read-only"), (open_in_excel, "Close any program")],
)
def test_a_file_that_cannot_be_written_is_found_at_the_start(
    park, out, earlier_advice, monkeypatch, caplog, name, block, said
):
    block(out / name, monkeypatch)
    before = contents(out)
    with caplog.at_level(logging.INFO, "energyhub"), pytest.raises(energyhub.InputError, match=f"{name}: .*{said}"):
        energyhub.advise(park, out, **QUICK)
    assert "option 1" not in caplog.text
    assert contents(out) == before


def on_moving_into(path, action, monkeypatch):
    """`action` comes just after a new file has taken the place of `path`."""
    replace = Path.replace

    def replace_and_act(origin, destination):
        moved = replace(origin, destination)
        if destination == path and origin.suffix == ".tmp":
            action()
        return moved

    monkeypatch.setattr(Path, "replace", replace_and_act)


@pytest.fixture
def ctrl_c():
    """A test that was started in the background would ignore it."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, earlier)


@pytest.mark.slow
def test_ctrl_c_just_after_the_result_is_replaced(cli, park, out, earlier_advice, monkeypatch, ctrl_c):
    on_moving_into(out / "advice.nc", ctrl_c, monkeypatch)
    run = cli("advise", park, "-o", out, "--years", 2, "--coalitions", 0)
    assert run.exit_code == 130
    assert sorted(contents(out)) == ADVICE
    assert b"earlier" not in contents(out).values()
    assert "untouched" not in run.stderr
    assert all(name in run.stderr.splitlines()[-1] for name in ADVICE)


@pytest.mark.slow
def test_ctrl_c_while_the_workbook_is_written(cli, park, out, earlier_advice, monkeypatch, ctrl_c):
    monkeypatch.setattr("openpyxl.Workbook.save", lambda *_: ctrl_c())
    run = cli("advise", park, "-o", out, "--years", 2, "--coalitions", 0)
    assert run.exit_code == 130
    assert contents(out) == earlier_advice
    assert "Earlier results are untouched" in run.stderr
    assert list(out.glob("advice.partial/*today.nc"))


def refuse_moving_into(path, monkeypatch):
    replace = Path.replace

    def refuse(origin, destination):
        if destination == path and origin.suffix == ".tmp":
            raise PermissionError(13, "Permission denied")
        return replace(origin, destination)

    monkeypatch.setattr(Path, "replace", refuse)


@pytest.mark.slow
def test_a_failure_at_the_last_file_puts_the_others_back(park, out, earlier_advice, monkeypatch):
    refuse_moving_into(out / "advice.xlsx", monkeypatch)
    with pytest.raises(energyhub.InputError, match=r"advice\.xlsx: cannot be written"):
        energyhub.advise(park, out, **QUICK)
    assert contents(out) == earlier_advice
    assert list(out.glob("advice.partial/*today.nc"))


@pytest.mark.slow
@pytest.mark.parametrize("command", ["experiment", "report", "operate"])
def test_the_other_commands_replace_their_files_together_too(park, out, monkeypatch, command):
    out.mkdir()
    if command == "experiment":
        files = [out / "case.nc", out / "case.html"]
    elif command == "report":
        files = [out / "page.html", out / "tables.xlsx"]
    else:
        files = [out / "schedule.nc", out / "schedule.csv"]
    files[0].write_text("earlier")
    refuse_moving_into(files[1], monkeypatch)
    with pytest.raises(energyhub.InputError, match="cannot be written"):
        if command == "experiment":
            sweep(park, out, prices(0.1))
        elif command == "report":
            energyhub.report(energyhub.design(park), files[0], xlsx=files[1], csv=out / "tables")
        else:
            energyhub.operate(park, files[0], csv=files[1])
    assert contents(out) == {files[0].name: b"earlier"}
    assert not list(out.glob("tables/*"))


def test_a_schedule_cannot_have_its_results_name(park, out):
    with pytest.raises(energyhub.InputError, match="the result's name as well"):
        energyhub.operate(park, out / "both.nc", csv=out / "both.nc")


KILLED = """
import os, pathlib, sys
from energyhub.outputs import replaced_together

folder, moves_left = pathlib.Path(sys.argv[1]), int(sys.argv[2])
replace = pathlib.Path.replace

def replace_or_die(origin, destination):
    global moves_left
    if moves_left == 0:
        os._exit(9)
    moves_left -= 1
    return replace(origin, destination)

pathlib.Path.replace = replace_or_die
with replaced_together() as drafts:
    for name in ("advice.nc", "advice.html", "advice.xlsx"):
        with drafts.of(folder / name) as draft:
            draft.write_text("new")
"""


@pytest.mark.parametrize("moves", range(6))  # three files out, and three in
def test_a_kill_in_mid_swap_mixes_nothing_and_is_mended(out, earlier_advice, moves):
    assert subprocess.run([sys.executable, "-c", KILLED, out, str(moves)]).returncode == 9
    assert len({path.read_text() for path in out.glob("advice.*")}) <= 1
    finish_killed_swap(out / "advice.nc")
    assert contents(out) == dict.fromkeys(ADVICE, b"new")
