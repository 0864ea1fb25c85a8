"""Tables as CSV that is safe to open in a spreadsheet."""

import csv
import io

import pyarrow as pa

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(table: pa.Table) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which keeps it text."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in (table.column_names, *zip(*table.to_pydict().values(), strict=True)):
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell for cell in row
        )
    return buffer.getvalue()
