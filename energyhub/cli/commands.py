"""The commands. Each imports what it needs when it runs, so that --help is instant."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

from energyhub.cli.terminal import command, console
from energyhub.errors import InputError
from energyhub.files import bundled

if TYPE_CHECKING:
    from energyhub.case import Case

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

CaseFile = Annotated[Path, Argument(metavar="CASE", help="A case file, its folder, or an example's name.")]
ResultFile = Annotated[Path, Option("--output", "-o", metavar="OUT.nc", help="Where to store the result.")]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Set a dotted key; null removes it. Repeatable.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Threads to use. Default: all cores.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this dask scheduler's cluster.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of tables.")]
NoDispatch = Annotated[bool, Option("--no-dispatch", help="Keep only sizes, costs and indicators.")]
Age = Annotated[int, Option(metavar="YEARS", help="Degrade the technologies to this age.")]
Bootstrap = Annotated[bool, Option("--bootstrap", help="Shift each week's weather against the demand.")]
Compare = Annotated[bool, Option("--compare/--no-compare", help="Set the controller against foresight, by an LP.")]
Seed = Annotated[int | None, Option(metavar="N", help="In place of sampling.seed.")]
Design = Annotated[Path, Argument(metavar="CASE|DESIGN.nc", help="A stored design, or a case with fixed sizes.")]
Year = Annotated[int, Option(metavar="N", help="Which year of a park that changes, from 0.")]
_EXPERIMENTS = ", ".join(sorted(path.stem for path in bundled("pipelines").glob("*.yaml")))
Language = Annotated[Literal["en", "nl"], Option(help="Of an advice: English or Dutch.")]
Point = Annotated[int | None, Option(metavar="N", help="Which design of a tradeoff.")]


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"energyhub {version('energyhub')}")
        raise typer.Exit


@app.callback()
def _main(version: Annotated[bool, Option("--version", callback=_version, help="Show the version.")] = False) -> None:
    """Size PV, wind and storage behind a congested grid connection, with each firm's risk of running short."""


def _loaded(case: Path, overrides: list[str] | None, advising: bool = False) -> Case:
    from energyhub import api
    from energyhub.case.options import with_advice_defaults

    loaded = api.check(case, overrides=overrides or ())
    for note in (with_advice_defaults(loaded) if advising else loaded).notes:
        if note not in loaded.warnings:  # each run gives those itself
            logging.getLogger("energyhub").warning(note)
    return loaded


@app.command()
def init(
    directory: Annotated[Path, Argument(metavar="DIR", help="Folder for case.yaml and its data.")],
    example: Annotated[str, Option(metavar="NAME", help="Which example to copy.")] = "business_park",
) -> None:
    """Start a case from an example."""
    with command():
        from energyhub import api

        api.init(directory, example)
    case = directory / "case.yaml"
    console().print(f"Wrote {case} and its data. Next: energyhub advise {case} -o advice", soft_wrap=True)


@app.command()
def check(case: CaseFile, overrides: Overrides = None, as_json: Json = False) -> None:
    """List every fault in a case, or say how it was understood."""
    with command():
        from energyhub import api
        from energyhub.cli.printing import print_case

        loaded = api.check(case, overrides=overrides or ())
    print_case(loaded, as_json)


@app.command()
def read(
    file: Annotated[Path, Argument(metavar="FILE", help="A meter, price or weather export.")],
    output: Annotated[Path | None, Option("--output", "-o", metavar="clean.csv", help="Write time,value here.")] = None,
    column: Annotated[list[str] | None, Option(metavar="HEADER", help="Repeat it, or use *, to sum several.")] = None,
    unit: Annotated[str | None, Option(metavar="UNIT", help="kW, kWh, W, MW, EUR/MWh, ct/kWh and so on.")] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="Of times without an offset, such as Europe/Berlin.")
    ] = None,
    label: Annotated[
        Literal["start", "end"] | None, Option(help="Which end of its step a time marks. Default: start.")
    ] = None,
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, Option(help="For dates such as 01/02/2024.")] = None,
    decimal: Annotated[Literal[".", ","] | None, Option(help="For numbers such as 1.234.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="Of a workbook with several.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1250.")] = None,
    where: Annotated[
        list[str] | None, Option(metavar="HEADER=VALUE", help="Keep these rows; * matches anything.")
    ] = None,
    cumulative: Annotated[bool | None, Option(help="Whether the values are meter readings.")] = None,
    fill: Annotated[
        Literal["zero", "linear", "previous", "previous_week"] | None, Option(help="How to fill gaps.")
    ] = None,
    duplicates: Annotated[Literal["first", "last", "mean", "sum"] | None, Option(help="For repeated times.")] = None,
    start: Annotated[str | None, Option(metavar="DATE", help="Keep from this local date or time.")] = None,
    end: Annotated[str | None, Option(metavar="DATE", help="Keep up to this one, exclusive.")] = None,
    shift_hours: Annotated[float, Option(metavar="HOURS", help="Add this to every time.")] = 0.0,
    repair: Annotated[
        bool | None, Option(help="Mend a meter's zeros, frozen values and spikes; or accept them.")
    ] = None,
    annual_energy: Annotated[float | None, Option(metavar="KWH", help="Scale to this energy in 8,760 hours.")] = None,
    peak: Annotated[float | None, Option(metavar="KW", help="Scale to this peak.")] = None,
    as_json: Json = False,
) -> None:
    """Read an export, say how it was understood, and write it in kW or EUR/kWh."""
    with command():
        from energyhub import api
        from energyhub.cli.printing import print_reading

        if not all("=" in text for text in where or ()):
            raise InputError("--where takes HEADER=VALUE.")
        clean = api.read(
            file,
            output,
            column=column or None,
            unit=unit,
            timezone=timezone,
            label=label,
            date_order=date_order,
            decimal=decimal,
            sheet=sheet,
            encoding=encoding,
            where=dict(text.split("=", 1) for text in where or ()),
            cumulative=cumulative,
            fill=fill,
            duplicates=duplicates,
            start=start,
            end=end,
            shift_hours=shift_hours,
            repair=repair,
            annual_energy=annual_energy,
            peak=peak,
        )
    print_reading(clean.attrs, output, as_json)


@app.command()
def scan(
    case: CaseFile,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="OUT.html", help="Also write curves and heat maps; or .nc.")
    ] = None,
    year: Year = 0,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Set each firm's demand, and the group's, against its contract."""
    with command():
        from energyhub import api
        from energyhub.cli.printing import print_result

        result = api.scan(_loaded(case, overrides), output, year=year)
    print_result(result, [output] if output else [], as_json)


@app.command()
def design(
    case: CaseFile,
    output: ResultFile,
    method: Annotated[
        Literal["auto", "monolithic", "decomposed"], Option(help="auto solves small cases whole.")
    ] = "auto",
    gap: Annotated[float, Option(help="Stop at this relative distance from the lower bound.")] = 1e-4,
    time_limit: Annotated[float | None, Option(metavar="S", help="For the whole design, in seconds.")] = None,
    solver: Annotated[str, Option(metavar="NAME", help="Any solver that linopy knows; monolithic only.")] = "highs",
    alone: Annotated[bool, Option("--alone", help="Also design for each firm standing alone, and compare.")] = False,
    no_dispatch: NoDispatch = False,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Find what to build where, what it costs, and how often each firm runs short."""
    with command():
        from energyhub import api
        from energyhub.cli.printing import print_result

        result = api.design(
            _loaded(case, overrides),
            output,
            method=method,
            gap=gap,
            time_limit=time_limit,
            solver=solver,
            alone=alone,
            dispatch=not no_dispatch,
            workers=workers,
            scheduler=scheduler,
        )
    print_result(result, [output], as_json)


@app.command()
def experiment(
    pipeline: Annotated[Path, Argument(metavar="NAME|FILE", help=f"One of {_EXPERIMENTS}; or a pipeline file.")],
    case: Annotated[Path | None, Option("--case", metavar="CASE", help="In place of the pipeline's case.")] = None,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Gets NAME.nc and NAME.html.")] = Path(
        "results"
    ),
    no_dispatch: NoDispatch = False,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Run an experiment. After an interruption, the same command continues it."""
    with command():
        from energyhub import api
        from energyhub.cli.printing import print_result

        result = api.experiment(
            pipeline,
            case,
            output,
            dispatch=not no_dispatch,
            overrides=overrides or (),
            workers=workers,
            scheduler=scheduler,
        )
    print_result(
        result,
        [
            output / f"{pipeline.stem}{suffix}"
            for suffix in (".nc", ".html", *[".csv"] * ("chosen" in result and not no_dispatch))
        ],
        as_json,
    )


@app.command()
def assess(
    design: Design,
    output: ResultFile,
    on: Annotated[
        Path | None, Option("--on", metavar="CASE", help="Run the stored sizes on this case and its data.")
    ] = None,
    years: Annotated[int | None, Option(metavar="N", help="Years to simulate. Default: 1000.")] = None,
    relative_error: Annotated[
        float | None, Option(metavar="SHARE", help="Run until the group's EENS is this precise, for at most --years.")
    ] = None,
    reserve: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="Share of each storage kept for shortages, or the predictive controller's caution. "
            "Default: the certified one; else 1, or 0.5.",
        ),
    ] = None,
    age: Age = 0,
    bootstrap: Bootstrap = False,
    point: Point = None,
    compare: Compare = True,
    seed: Seed = None,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Simulate a design over many years without foresight."""
    with command():
        from energyhub import api
        from energyhub.cli.printing import print_result

        result = api.assess(
            design,
            output,
            on=on,
            years=years,
            relative_error=relative_error,
            reserve=reserve,
            age=age,
            bootstrap=bootstrap,
            point=point,
            compare=compare,
            seed=seed,
            overrides=overrides or (),
            workers=workers,
            scheduler=scheduler,
        )
    print_result(result, [output], as_json)


@app.command()
def certify(
    case: CaseFile,
    output: ResultFile,
    years: Annotated[int, Option(metavar="N", help="Years that the verdict rests on.")] = 8000,
    age: Age = 0,
    bootstrap: Bootstrap = False,
    compare: Compare = True,
    seed: Seed = None,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Find a cheap design whose reliability targets hold without foresight."""
    with command():
        from energyhub import api
        from energyhub.cli.printing import print_result

        result = api.certify(
            _loaded(case, overrides),
            output,
            years=years,
            age=age,
            bootstrap=bootstrap,
            compare=compare,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
        )
    print_result(result, [output], as_json)


@app.command()
def advise(
    case: CaseFile,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Gets advice.nc, .html and .xlsx.")],
    years: Annotated[int, Option(metavar="N", help="Simulated years behind the figures.")] = 500,
    coalitions: Annotated[
        int, Option(metavar="N", help="The most groups of firms to design for; 0 for the simple shares only.")
    ] = 254,
    language: Language = "en",
    seed: Seed = None,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Say what to build, whether it pays, and what each firm pays. After an interruption, it continues."""
    with command():
        from energyhub import api
        from energyhub.cli.printing import print_result

        result = api.advise(
            _loaded(case, overrides, advising=True),
            output,
            years=years,
            coalitions=coalitions,
            language=language,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
        )
    print_result(result, [output / f"advice.{suffix}" for suffix in ("nc", "html", "xlsx")], as_json)


@app.command()
def backtest(
    case: CaseFile,
    output: ResultFile,
    years: Annotated[int, Option(metavar="N", help="Years that each verdict rests on.")] = 8000,
    seed: Seed = None,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Certify on each year's past, run the real year that followed, and show promise beside outcome."""
    with command():
        from energyhub import api
        from energyhub.cli.printing import print_result

        loaded = _loaded(case, overrides)
        result = api.backtest(loaded, output, years=years, seed=seed, workers=workers, scheduler=scheduler)
    print_result(result, [output], as_json)


@app.command()
def operate(
    design: Design,
    output: ResultFile,
    reserve: Annotated[
        float | None, Option(metavar="SHARE", help="Keep this share of each storage (method M0).")
    ] = None,
    interruption_cost: Annotated[
        float | None,
        Option(metavar="EUR/KWH", help="Price the risk from failures (method M1). Default: the case's penalty."),
    ] = None,
    hierarchy: Annotated[
        list[str] | None, Option(metavar="CARRIER", help="Repeat it, most important first. Default: by penalty.")
    ] = None,
    window: Annotated[float, Option(metavar="HOURS", help="How far each solve looks ahead.")] = 168,
    advance: Annotated[float, Option(metavar="HOURS", help="How much of each solve is kept.")] = 24,
    gap: Annotated[float, Option(help="For each window, as a share of its cost.")] = 2e-3,
    whole_hours: Annotated[float, Option(metavar="HOURS", help="On/off is whole this far beyond --advance.")] = 12,
    csv: Annotated[Path | None, Option(metavar="OUT.csv", help="Also write every step here.")] = None,
    point: Point = None,
    year: Year = 0,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Schedule a built hub by rolling horizon, weighing cost against the risk from failures."""
    with command():
        from energyhub import api
        from energyhub.cli.printing import print_result

        result = api.operate(
            design,
            output,
            reserve=reserve,
            interruption_cost=interruption_cost,
            hierarchy=hierarchy,
            window=window,
            advance=advance,
            gap=gap,
            whole_hours=whole_hours,
            csv=csv,
            point=point,
            year=year,
            overrides=overrides or (),
            workers=workers,
            scheduler=scheduler,
        )
    print_result(result, [output, *filter(None, [csv])], as_json)


@app.command()
def report(
    result: Annotated[Path, Argument(metavar="RESULT.nc", help="Any stored result.")],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT.html", help="Where to write the report.")],
    xlsx: Annotated[Path | None, Option(metavar="OUT.xlsx", help="Also write its tables to a workbook.")] = None,
    csv: Annotated[Path | None, Option(metavar="DIR", help="Also write each table as CSV in this folder.")] = None,
    language: Language = "en",
) -> None:
    """Write a result as one HTML file that needs no network."""
    with command():
        from energyhub.report import write_report

        write_report(result, output, xlsx=xlsx, csv=csv, language=language)
    console().print(f"Wrote {' and '.join(map(str, filter(None, (output, xlsx, csv))))}", soft_wrap=True)
