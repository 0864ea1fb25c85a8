"""Any result as its answer, table and findings, for a terminal or a notebook."""

import html
from dataclasses import dataclass

from dslnet.report.kinds import Result, presenter_of
from dslnet.report.render.table import Table

_MOST_ROWS = 120
_MOST_BRIEF_ROWS = 12


@dataclass(frozen=True)
class Description:
    """The result of `describe`. It prints as the command does: the `answer`, a short table, and a few `remarks`.

    `findings` is the whole list, beginning with the answer, and `table` is the full table.
    """

    title: str
    findings: list[str]
    table: Table
    answer: str
    brief_table: Table
    remarks: list[str]
    to_paste: str = ""  # YAML that the answer recommends

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, [self.answer, self.brief_table.text(), self.to_paste, "\n".join(self.remarks)]))

    def _repr_html_(self) -> str:
        findings = "".join(_tag("li", finding) for finding in self.findings)
        details = f"<details>{_tag('summary', self.title)}<ul>{findings}</ul>{_grid(self.table)}</details>"
        remarks = _tag("pre", self.to_paste) * bool(self.to_paste) + "".join(_tag("p", each) for each in self.remarks)
        body = f"<p>{_tag('strong', self.answer)}</p>{_grid(self.brief_table)}{remarks}{details}"
        # The classes keep a notebook from reading dollar signs in names as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _grid(table: Table) -> str:
    headings = "".join(_tag("th", column.title) for column in table.columns)
    rows = "".join(f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in table.cells())
    return f"<table><thead><tr>{headings}</tr></thead><tbody>{rows}</tbody></table>{_tag('p', table.note)}"


def _tag(name: str, content: str) -> str:
    return f"<{name}>{html.escape(content)}</{name}>"


def describe(result: Result) -> Description:
    """A result's `answer` in one or two sentences, all its `findings`, and its table.

    Args:
        result: Any result, or its folder.
    """
    presenter = presenter_of(result)
    return Description(
        title=": ".join(filter(None, [presenter.title, presenter.question])),
        findings=[finding.text() for finding in presenter.findings],
        table=presenter.table().first(_MOST_ROWS),
        answer=presenter.answer,
        brief_table=presenter.brief.first(_MOST_BRIEF_ROWS),
        remarks=presenter.remarks(),
        to_paste=presenter.to_paste,
    )
