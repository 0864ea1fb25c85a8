"""Printing. Results go to standard output; progress and warnings go to standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

from dslnet.units import format_span

if TYPE_CHECKING:
    from dslnet.report.table import Table

_PLAIN_PROGRESS_EVERY_S = 10.0
_WIDTH_IN_A_PIPE = 160


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def print_table(table: "Table") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading, digits in table.columns:
        grid.add_column(Text(heading.replace(" (", "\n(")), justify="right" if digits else "left", overflow="fold")
    for row in table.rows:
        cells = zip(row, table.columns, strict=True)
        grid.add_row(
            *(
                Text("-" if cell is None else format(cell, digits) if digits else str(cell))
                for cell, (_, digits) in cells
            )
        )
    Console(width=None if sys.stdout.isatty() else _WIDTH_IN_A_PIPE).print(grid)


def print_lines(lines: Iterable[str]) -> None:
    print("\n".join(lines))


@contextmanager
def computing() -> Iterator[None]:
    """Say so if kernels must be compiled, and keep what a user's algorithm prints out of the results."""
    from dslnet.jit import when_compiling

    with (
        when_compiling(lambda: tell("Compiling kernels for this machine. This happens once.")),
        redirect_stdout(sys.stderr),
    ):
        yield


@contextmanager
def progress_bar(
    title: str, describe: Callable[[float, float], str] = lambda done, total: f"{done / (total or 1):.0%}"
) -> Iterator[Callable[[float, float], None]]:
    """A bar with the time left on a terminal, and a plain line now and then in a log."""
    with computing():
        if not sys.stderr.isatty():
            yield _plain_progress(title, describe)
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

        labels = [TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[state]}", "left")]
        with Progress(
            labels[0],
            BarColumn(),
            labels[1],
            TimeRemainingColumn(),
            labels[2],
            console=Console(stderr=True),
            transient=True,
        ) as bar:
            task = bar.add_task(title, total=None, state="")
            yield lambda done, total: bar.update(task, completed=done, total=total, state=describe(done, total))


def _plain_progress(title: str, describe: Callable[[float, float], str]) -> Callable[[float, float], None]:
    started_s = last_s = time.monotonic()

    def report(done: float, total: float) -> None:
        nonlocal last_s
        if done and (now_s := time.monotonic()) - last_s >= _PLAIN_PROGRESS_EVERY_S:
            last_s = now_s
            left_s = round((now_s - started_s) * (total - done) / done)
            tell(f"{title}: {describe(done, total)}, about {format_span(left_s)} left")

    return report
