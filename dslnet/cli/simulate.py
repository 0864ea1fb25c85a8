"""The commands that take one scenario: run, solve, wci and check."""

from typing import Annotated, Any

import typer

import dslnet
from dslnet.cli import options, terminal
from dslnet.cli.options import (
    Ceiling,
    Details,
    Force,
    Json,
    NoReport,
    Out,
    Replace,
    ScenarioName,
    Scheduler,
    Seed,
    Sets,
    TableFile,
)
from dslnet.cli.printing import print_result, where
from dslnet.units import RATIO, format_span
from dslnet.vocabulary import RoundsOutcome
from dslnet.wording import count, name_some

_MOST_CHECKED = 5


def run(
    scenario: ScenarioName,
    out: Out = None,
    seed: Seed = None,
    sets: Sets = None,
    no_report: NoReport = False,
    force: Force = False,
    workers: Annotated[int, typer.Option(min=1, help="Processes to share groups of lines that do not couple.")] = 1,
    scheduler: Scheduler = None,
    table_file: TableFile = None,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Simulate a scenario, and write its tables and its report."""

    loaded = options.read(scenario, sets, {"seed": seed})
    write_table = options.table_writer(table_file, force)
    title = loaded.name + " and its baseline" * bool(loaded.baseline)
    with options.results_folder(out, loaded.name) as folder:
        with terminal.progress_bar(
            title, lambda done, total: f"{format_span(done)} of {format_span(total)}"
        ) as progress:
            result = dslnet.run(
                loaded, out=folder, overwrite=force, workers=workers, scheduler=scheduler, progress=progress
            )
        write_table(result)
        report = None if no_report else dslnet.write_report(result)
    if as_json:
        terminal.print_json(result.summary | {"folder": str(folder)})
    else:
        grid = [f"This is one run; `dslnet sweep {scenario}` runs its whole grid."] if loaded.sweep.vary else []
        print_result(result, details, [*grid, *where(folder, report)])
    if any(side.summary.wci.violations for side in result.sides.values()):
        terminal.tell("warning: a WCI guarantee was violated; the `violation` events say where")
        raise typer.Exit(options.VIOLATION)


def solve(
    scenario: ScenarioName,
    sets: Sets = None,
    order: Annotated[str | None, typer.Option(help="The order of updates: sequential, simultaneous or random.")] = None,
    trace: Annotated[bool, typer.Option("--trace", help="Also give every line's rate after each round.")] = False,
    ceiling: Ceiling = False,
    table_file: TableFile = None,
    force: Replace = False,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Find the steady state with every line on."""
    from dslnet.report.render.table import joined_table
    from dslnet.report.studies.solve import trace_table
    from dslnet.workers.pool import no_progress

    write_table = options.table_writer(table_file, force)
    with terminal.progress_bar("ceiling") if ceiling else terminal.computing() as progress:
        loaded = options.read(scenario, sets, {"solver.order": order})
        solution = dslnet.solve(loaded, ceiling=ceiling, progress=progress or no_progress)
    write_table(solution)
    rounds = count(solution.iterations, "round")
    if not solution.converged:
        how = (
            "the spectra go round in a cycle" if solution.outcome == RoundsOutcome.CYCLING else "the spectra still move"
        )
        terminal.tell(f"warning: no steady state: after {rounds} {how}; these are the last rates")
    if missed := [_line_label(line) for line in solution.line_records() if line["target_met"] is False]:
        terminal.tell(f"warning: under target: {name_some(missed)}")
    if as_json:
        terminal.print_json(solution.written(with_trace=trace))
        return
    print_result(solution, details)
    if trace:
        print("", *terminal.table_lines(joined_table(solution.sides.map(trace_table))), sep="\n")


def _line_label(line: dict[str, Any]) -> str:
    return f"{line['line']} ({line['direction']}stream)" if "direction" in line else str(line["line"])


def wci(
    scenario: ScenarioName,
    sets: Sets = None,
    near_end: Annotated[
        str | None,
        typer.Option("--next", metavar="DB", help="NEXT coupling at 1 MHz where the directions overlap, as in -50dB."),
    ] = None,
    echo: Annotated[
        str | None, typer.Option(metavar="DB", help="The share of its own power that a line hears there, as in -70dB.")
    ] = None,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Find the rate that each line is guaranteed, whatever the others do."""

    next_db, echo_db = (None if level is None else RATIO.parse(level) for level in (near_end, echo))
    with terminal.computing():
        guarantees = dslnet.wci(options.read(scenario, sets), next_db=next_db, echo_db=echo_db)
    if as_json:
        terminal.print_json(guarantees.summary)
    else:
        print_result(guarantees, details)


def check(scenario: ScenarioName, sets: Sets = None, details: Details = False, as_json: Json = False) -> None:
    """Validate a scenario without running it."""
    from dslnet.report.studies.check import check_findings
    from dslnet.study.check import check_sides

    loaded = options.read(scenario, sets)
    if as_json:
        terminal.print_json(dslnet.check(loaded))
    else:
        terminal.print_lines(
            finding.text() for finding in check_findings(check_sides(loaded))[: None if details else _MOST_CHECKED]
        )
