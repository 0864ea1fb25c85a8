"""A result on a terminal: its answer first, and by default little else."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from dslnet.cli import terminal

if TYPE_CHECKING:
    from dslnet.report.kinds import Result
    from dslnet.report.presenter import Presenter

_MOST_LINES = 30
_MOST_ROWS = 14
_LEAST_ROWS = 2
_MOST_TO_PASTE = 12  # lines


def print_result(result: "Result", details: bool, footer: Sequence[str] = ()) -> None:
    """`footer` has the lines that say where the files are."""
    from dslnet.report.kinds import presenter_of

    presenter = presenter_of(result)
    opening = terminal.wrapped([*([presenter.question, ""] if presenter.question else []), presenter.answer, ""], 0)
    to_paste = [*presenter.to_paste.splitlines(), ""] if presenter.to_paste else []
    if details:
        tables = [
            line for table in (presenter.table(), *presenter.more_tables()) for line in terminal.table_lines(table)
        ]
        findings = terminal.wrapped(f"- {finding.text()}" for finding in presenter.findings[len(presenter.answering) :])
        lines = [*opening, *tables, *to_paste, *findings, *([""] if footer else []), *footer]
    else:
        if len(to_paste) > _MOST_TO_PASTE:
            to_paste = ["The rules to paste are long: --details prints them, and the page has them.", ""]
        closing = [*to_paste, *terminal.wrapped(presenter.remarks()), *footer, "More: --details"]
        lines = [*opening, *_fitted_table(presenter, _MOST_LINES - len(opening) - len(closing)), *closing]
    print("\n".join(lines))


def _fitted_table(presenter: "Presenter[Any]", room: int) -> list[str]:
    """The brief table, with as many rows and columns as fit."""
    table = presenter.brief
    for rows in range(_MOST_ROWS, _LEAST_ROWS - 1, -1):
        if len(lines := terminal.table_lines(table.first(rows), whole=False)) <= room:
            break
    return lines


def where(folder: PathLike[str] | None, report: PathLike[str] | None) -> list[str]:
    """The line that names a result's page, or without one its folder."""
    return [f"Report: {report}" if report else f"Results: {folder}"]
