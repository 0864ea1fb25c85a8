"""A page as plain rows, whether it came as text, CSV, HTML, XML, JSON or a table that lies on its side."""

import csv
import html
import json
import re
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any

from dslnet.scenario.measured.status.amounts import without_units
from dslnet.scenario.measured.status.meanings import meaning_of, sides_in, spaced, subject

LONGEST_ROW = 300
_DEEPEST_JSON = 20
_MOST_DOCUMENTS = 200  # of JSON in one file; each fault in one costs a pass over the text before it
_TITLES = ("name", "title", "label", "parameter", "path")  # keys of JSON whose text names the value beside them
_VALUES = ("value", "_value", "val")
_PARAMETER_PATH = re.compile(r"\b(?:InternetGateway)?Device\.(?:[\w-]{1,40}\.){1,9}")
_MOST_ROWS_OF_FIGURES = 16  # with no word among them
_ELEMENT = r"<(?:\w{1,9}:)?([A-Z][\w-]{0,60}[a-z][\w-]{0,60})(?: [^<>]{0,200})?>"  # of XML, named as a parameter is
_MARKUP = (  # each with the plain text that it stands for
    (r"</Name>\s*<Value[^<>]{0,200}>", ": "),
    (rf"{_ELEMENT}(?=[^<>:]{{1,200}}</)", r"\n\1: "),
    (r"(?i)\s{0,200}(</?t[dhr]\b[^<>]{0,500}>)\s{0,200}", r"\1"),
    (r"(?i)<(?:/?tr|br|/?p|/?div|/?h[1-6]|/?li|/?table)\b[^<>]{0,500}>", "\n"),
    (r"(?i)</t[dh]>", "\t"),
    (r"</?[A-Za-z?!][^<>]{0,500}>", ""),
)
_BAND_IN_BRACKETS = re.compile(r"\b([DU]S?[0-4])\((-?[0-9.]{1,6}|N/A)\)")  # D1(21.5)
_CELL_BREAK = re.compile(r"\t| {2,}")


def plain_rows(text: str) -> list[str]:
    """Cells are set apart by tabs or spaces. Where the page aligns them, they keep their places."""
    rows = [row[:LONGEST_ROW] for row in _without_markup(_without_json(text)).split("\n")]
    rows = _without_commas([_PARAMETER_PATH.sub("", row) for row in _without_tones(rows)])
    rows = [re.sub(r"(?<=[0-9]\.) (?=[0-9] *dB)", "", row) for row in rows]  # some print "6. 5 dB"
    rows = [_BAND_IN_BRACKETS.sub(r"\1 \2", row) for row in rows]
    return list(_upright([re.sub(r'["*`]', " ", re.sub("[|;]", "\t", row)).rstrip() for row in rows]))


def with_values_below(rows: list[str]) -> list[str]:
    """Where a browser has put a label and its value on a line each, the label's line gets the value too."""
    is_value = re.compile(r"\s*(?:[0-9]|[AV]DSL|ITU|G\.)[^=\t]*", re.IGNORECASE).fullmatch
    pairs = pairwise([*rows, ""])
    return [
        f"{row}\t{below}" if is_value(below) and not re.search(r"[0-9]|[:=\t].", row) else row for row, below in pairs
    ]


def _without_json(text: str) -> str:
    decoder, opening = json.JSONDecoder(), re.compile(r'(?:\[\s{0,40})?\{\s{0,40}"')
    pieces, end = [], 0
    for _ in range(_MOST_DOCUMENTS):
        if not (start := opening.search(text, end)):
            break
        pieces.append(text[end : start.start()])
        try:
            document, end = decoder.raw_decode(text, start.start())
            pieces += _flattened(document, "", 0)
        except json.JSONDecodeError as error:  # what is whole of it is then read as text
            end = max(error.pos, start.end())
            pieces.append(re.sub(r'[{,]\s{0,40}(?=")', "\n", text[start.start() : end]))
        except (ValueError, RecursionError):
            return "\n".join(pieces)
    return "\n".join([*pieces, text[end:]])


def _flattened(value: Any, label: str, depth: int) -> Iterator[str]:
    """A row for each value. Of the keys above it, those are kept that name a figure or a direction."""
    if depth > _DEEPEST_JSON:
        return
    if isinstance(value, dict):
        title = next((value[key] for key in value if key.lower() in _TITLES and isinstance(value[key], str)), "")
        label = _PARAMETER_PATH.sub("", f"{label} {title[:LONGEST_ROW]}")
        unit = f" ({value['unit']})" if isinstance(value.get("unit"), str) and value["unit"] else ""
        above = label + unit if meaning_of(without_units(label)) or sides_in(spaced(label)) else ""
        for key, inner in value.items():
            if key.lower() not in (*_TITLES, "unit"):
                yield from _flattened(inner, label + unit if key.lower() in _VALUES else f"{above} {key}", depth + 1)
    elif isinstance(value, list):
        for inner in value if any(isinstance(each, dict) for each in value) else ():
            yield from _flattened(inner, label, depth + 1)
    else:
        yield f"{label.strip()}: {value}"


def _without_markup(text: str) -> str:
    if "</" not in text:
        return text
    for pattern, plain in _MARKUP:
        text = re.sub(pattern, plain, text)
    return html.unescape(text).replace("\N{NO-BREAK SPACE}", " ")


def _without_tones(rows: list[str]) -> Iterator[str]:
    """Tables of tones say nothing of the status, and are most of a dump."""
    for has_words, grouped in groupby(rows, lambda row: bool(re.search("[a-z]", row.lower().replace("null", "")))):
        run = list(filter(str.strip, grouped))
        if has_words or len(run) <= _MOST_ROWS_OF_FIGURES:
            yield from run


def _without_commas(rows: list[str]) -> list[str]:
    """The page is CSV if commas part the cells of a row that heads its columns."""
    wordy = (row.split(",") for row in rows if "," in row and not re.search(r"[\t;:=]|\b[0-9]+ *(?:,|$)", row))
    if not any(sum(bool(sides_in(spaced(cell))) for cell in cells) > 1 for cells in wordy):
        return rows
    return [row if "\t" in row else "\t".join(next(csv.reader([row], skipinitialspace=True), [])) for row in rows]


def _upright(rows: list[str]) -> Iterator[str]:
    """A table with a column for each figure becomes a row for each."""
    titles: list[str] = []
    for row in rows:
        cells = row.split("\t") if "\t" in row else _CELL_BREAK.split(row.strip())
        numbers = sum(bool(re.match(r"\s*-?[0-9]", cell)) for cell in cells)
        names_side = bool(sides_in(cells[0])) and not subject(cells[0])
        if titles and numbers > 1 and len(cells) - len(titles) in (0, names_side):
            side = cells[0] if names_side else ""
            pairs = zip(titles, cells[-len(titles) :], strict=True)
            yield from (" ".join(f"{side} {title}: {cell}".split()) for title, cell in pairs)
        else:
            yield row
            if re.search("[A-Za-z]", row):
                is_heading = not numbers and not re.search("[:=]", row) and len(cells) > 1
                titles = cells if is_heading and sum(bool(meaning_of(without_units(c))) for c in cells) > 1 else []
