"""`--plugin`: a user's own algorithms in every command."""

import json
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import dslnet
from tests.helpers import pair

FLAT = '''
from __future__ import annotations
import dslnet
from beside_the_plugin import share

print("loading")

class Flat(dslnet.Algorithm):
    """The same on every tone."""

    class Options(dslnet.Options):
        percent: float = 100.0

    def update(self, noise_w):
        return share(self.options.percent) * self.line.flat_w()

dslnet.register_algorithm("mine", Flat)
if __name__ == "__main__":
    raise SystemExit("only as a script")
'''
MINE = ("--set", "modems.algorithm=mine")


@pytest.fixture(autouse=True)
def _plugin(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("own").mkdir()
    Path("own/mine.py").write_text(FLAT)
    Path("own/beside_the_plugin.py").write_text("def share(percent):\n    return percent / 100")
    Path("pair.yaml").write_text(json.dumps(pair(duration="2 min")))
    yield
    sys.modules.pop("beside_the_plugin", None)


@pytest.mark.parametrize(
    "command",
    [
        ("run", "pair.yaml", *MINE),
        ("wci", "pair.yaml", *MINE),
        ("check", "pair.yaml", *MINE),
        ("qualify", "near-far", "--products", "1/0.1", "--draws", 2, *MINE),
        ("compare", "pair.yaml", "--algorithms", "iwf,mine"),
        ("converge", "pair.yaml", "--algorithms", "mine", "--trials", 1, "--workers", 1),
        ("region", "pair.yaml", "--x", "far", "--y", "near", "--algorithms", "mine", "--points", 2),
    ],
    ids=lambda command: command[0],
)
def test_an_algorithm_is_known_with_its_plugin_and_only_then(cli, command):
    status, _, said = cli(*command)
    assert (status, "--plugin FILE" in said) == (2, True)
    status, printed, said = cli("--plugin", "own/mine.py", *command, "--json")
    assert status == 0, said
    assert json.loads(printed)


def test_plugins_add_up_and_give_the_rates_of_their_code(cli):
    Path("more.py").write_text(FLAT.replace('"mine"', '"more"'))
    plugins = ("--plugin", "own/mine.py", "--plugin", "more.py")
    listed = json.loads(cli(*plugins, "list", "--json")[1])["algorithms"]
    assert listed["mine"] == listed["more"] == "The same on every tone."
    far = json.loads(cli(*plugins, "solve", "pair.yaml", *MINE, "--json")[1])["lines"]["far"]
    assert far["rate_mbps"] == pytest.approx(dslnet.solve(pair({"algorithm": "static"})).lines["far"].rate_mbps)


def test_a_folder_is_reported_without_the_plugin_that_made_it(cli):
    cli("--plugin", "own/mine.py", "run", "pair.yaml", *MINE, "--out", "out", "--no-report")
    dslnet.dsm.algorithms.registered.clear()
    assert cli("report", "out")[0] == 0


def test_workers_that_cannot_import_the_plugin_run_it(cli, tmp_path):
    from distributed import LocalCluster

    from tests.workers.test_workers import LOCAL

    with LocalCluster(n_workers=1, threads_per_worker=1, local_directory=str(tmp_path), **LOCAL) as cluster:
        for out, where in {"local": ("--workers", 2), "dask": ("--scheduler", cluster.scheduler_address)}.items():
            vary = ("--vary", "modems.algorithm=static,mine", "--out", out, "--no-report")
            status, _, said = cli("--plugin", "own/mine.py", "sweep", "pair.yaml", *vary, *where)
            assert status == 0, said
            rows = pq.read_table(f"{out}/results.parquet").to_pylist()
            far = {row["modems.algorithm"]: row["mean_rate_mbps"] for row in rows if row["line"] == "far"}
            assert far["mine"] == pytest.approx(far["static"])


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (None, "bad.py: cannot read it: No such file"),
        ("x = 1\ndef f(:\n", "bad.py:2: not valid Python"),
        ("x = 1\0", "not valid Python"),
        ("def f():\n    return 1 / 0\nf()", "bad.py:2: ZeroDivisionError: division by zero"),
        ("import json\njson.loads('')", "bad.py:2: JSONDecodeError"),
        ("import no_such_module", "bad.py:1: ModuleNotFoundError"),
        ("import sys\nsys.exit(0)", "bad.py:2: SystemExit: 0"),
        ("import dslnet\ndslnet.register_algorithm('iwf', int)", "bad.py:2: 'iwf' is a built-in algorithm"),
    ],
)
def test_a_bad_plugin_is_bad_input(cli, source, words):
    if source:
        Path("bad.py").write_text(source)
    status, printed, said = cli("--plugin", "bad.py", "list")
    assert (status, printed) == (2, "")
    assert words in said
    assert "Traceback" not in said


@pytest.mark.parametrize("command", ["solve", "run"])
def test_an_error_during_the_work_is_told_with_its_line(cli, command):
    Path("own/mine.py").write_text(FLAT.replace("options.percent", "options.percnt"))
    status, _, said = cli("--plugin", "own/mine.py", command, "pair.yaml", *MINE)
    assert status == 1
    assert "mine.py:15: AttributeError" in said


def test_a_plugin_that_registers_nothing_is_warned_of(cli):
    assert "registers no algorithm" in cli("--plugin", "own/beside_the_plugin.py", "list")[2]


@pytest.mark.parametrize(
    ("file", "old", "new", "is_edit"),
    [
        ("mine", "* self.line", "/ 100 * self.line", True),
        ("mine", "= 100.0", "= 1.0", True),
        ("beside_the_plugin", "/ 100", "/ 10_000", True),
        ("mine", 'print("loading")', "# A comment, and code that the algorithm does not use.\nSEEDS = 3\n", False),
    ],
    ids=["method", "default of an option", "imported function", "the rest of the file"],
)
def test_a_resumed_sweep_runs_an_edited_algorithm_again(cli, file, old, new, is_edit):
    def sweep(out):
        sys.modules.pop("beside_the_plugin", None)
        vary = ("--vary", "modems.algorithm=static,mine", "--out", out, "--workers", 1, "--no-report", "--json")
        _, printed, said = cli("--plugin", "own/mine.py", "sweep", "pair.yaml", *vary)
        return json.loads(printed)["reused"], "mine has changed" in said, pq.read_table(f"{out}/results.parquet")

    *_, before = sweep("out")
    path = Path(f"own/{file}.py")
    path.write_text(path.read_text().replace(old, new))
    *_, fresh = sweep("fresh")
    assert fresh.equals(before) != is_edit
    assert sweep("out") == (2 - is_edit, is_edit, fresh)
    assert sweep("out") == (2, False, fresh)
