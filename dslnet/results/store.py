"""Where a run's tables go while it runs: a folder of parts, or memory."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa

from dslnet.results import files
from dslnet.results.summary import summarise
from dslnet.results.tables import SCHEMAS
from dslnet.scenario.document import format_document
from dslnet.scenario.fields import stored_name
from dslnet.scenario.model import Scenario

SUMMARY = "summary.json"
SCENARIO = "scenario.yaml"
REPORT = "report.html"


class Store(ABC):
    folder: Path | None = None

    @abstractmethod
    def append(self, name: str, table: pa.Table) -> None: ...

    @abstractmethod
    def parts(self, name: str) -> Iterator[pa.Table]:
        """A table piece by piece, for one that may not fit in memory."""

    @abstractmethod
    def write_summary(self, summary: dict[str, Any]) -> None: ...

    def read(self, name: str) -> pa.Table:
        return pa.concat_tables(list(self.parts(name)) or [SCHEMAS[name].empty_table()])


class MemoryStore(Store):
    def __init__(self, kept: Iterable[str] = SCHEMAS) -> None:
        self._kept = set(kept)
        self._parts: dict[str, list[pa.Table]] = {name: [] for name in SCHEMAS}

    def append(self, name: str, table: pa.Table) -> None:
        if name in self._kept:
            self._parts[name].append(table)

    def parts(self, name: str) -> Iterator[pa.Table]:
        return iter(self._parts[name])

    def write_summary(self, summary: dict[str, Any]) -> None:
        """The summary of a run in memory is kept by its `Run`."""


class FolderStore(Store):
    """Each table is a folder of whole Parquet files, so it can be read at any moment, whatever happens next."""

    folder: Path

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._parts: Counter[str] = Counter()

    @classmethod
    def create(cls, folder: Path, scenario: Scenario, overwrite: bool = False) -> "FolderStore":
        contents = [REPORT, *(f"{name}.parquet" for name in SCHEMAS)]
        store = cls(files.claim_folder(folder, SUMMARY, contents, overwrite))
        store.write_summary(summarise(scenario, None, [], None))
        _write_scenario(folder, scenario)
        for name, schema in SCHEMAS.items():
            files.write_parquet(store._next_part(name), schema.empty_table())  # the first rows replace it
        return store

    def _next_part(self, name: str) -> Path:
        return self.folder / f"{name}.parquet" / f"part-{self._parts[name]:07d}.parquet"

    def append(self, name: str, table: pa.Table) -> None:
        if table.num_rows:
            files.write_parquet(self._next_part(name), table)
            self._parts[name] += 1

    def parts(self, name: str) -> Iterator[pa.Table]:
        return files.read_parts(self.folder / f"{name}.parquet")

    def write_summary(self, summary: dict[str, Any]) -> None:
        files.write_json(self.folder / SUMMARY, summary)


def open_store(out: str | PathLike[str] | None, scenario: Scenario, overwrite: bool = False) -> Store:
    return MemoryStore() if out is None else FolderStore.create(Path(out), scenario, overwrite)


def _write_scenario(folder: Path, scenario: Scenario) -> None:
    """The scenario with every default filled in, and a copy of each data file that it needs."""
    for file in set(scenario.topology.files):
        files.write_file(folder / stored_name(file), file.content)
    files.write_file(folder / SCENARIO, format_document(scenario.to_mapping()))
