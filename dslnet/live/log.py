"""Rows on their way to the run's tables."""

from typing import Any

from dslnet.live.clock import Clock
from dslnet.results.store import Store
from dslnet.results.tables import from_rows

_ROWS_PER_PART = {"events": 20_000, "episodes": 5_000, "optimisations": 2_000, "spectra": 500}


class Log:
    def __init__(self, clock: Clock, store: Store) -> None:
        self._clock, self._store = clock, store
        self._rows: dict[str, list[dict[str, Any]]] = {name: [] for name in _ROWS_PER_PART}

    def event(self, kind: str, line: str | None = None, detail: str | None = None, **numbers: float) -> None:
        self.add("events", {"time_s": self._clock.now, "line": line, "kind": kind, "detail": detail, **numbers})

    def add(self, table: str, row: dict[str, Any]) -> None:
        self._rows[table].append(row)
        if len(self._rows[table]) >= _ROWS_PER_PART[table]:
            self._write(table)

    def flush(self) -> None:
        for table in self._rows:
            self._write(table)

    def _write(self, table: str) -> None:
        if self._rows[table]:
            self._store.append(table, from_rows(table, self._rows[table]))
            self._rows[table] = []
