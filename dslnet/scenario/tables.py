"""CSV tables of binders and lines."""

import csv
import io
from pathlib import Path

from dslnet.errors import Place
from dslnet.scenario.document import Block
from dslnet.scenario.fields import Model
from dslnet.scenario.text import read_text


def read_table(path: Path, model: type[Model]) -> list[Block]:
    """One mapping per row, with the keys of `model`, ready for validation."""
    reader = csv.DictReader(io.StringIO(read_text(path)))
    rows = []
    for cells in reader:
        row = Block(Place(str(path), reader.line_num))
        for name in model.keys():
            if cells.get(name):
                row.put(name, cells[name], row.place)
        rows.append(row)
    return rows
