import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import pandas as pd
import pyarrow.parquet as pq
import pytest

import dslnet
from tests.helpers import TABLES, same_tables

COMMANDS = [
    "run near-far",
    "solve smc-restores --trace",
    "wci near-far",
    "check day-night",
    "compare near-far --algorithms iwf,ipp",
    "sweep near-far --vary modems.period=5s,10s --seeds 2 --workers 1",
    "region co-rt --x far --y near --points 3 --algorithms ipp --given far=2Mbps",
    "list",
    "init day-night",
    "generate --lines 9",
    "export co-rt",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_prints_for_people(cli, command):
    status, output, _ = cli(*command.split())
    assert status == 0
    assert any(word in output for word in ("Mbit/s", "valid", "Profiles", "Wrote", "binders", "graphml"))


@pytest.mark.parametrize("command", COMMANDS)
def test_with_json_the_output_is_one_document(cli, command):
    status, output, _ = cli(*command.split(), "--json")
    assert status == 0
    assert json.loads(output, parse_constant=pytest.fail)


def test_a_run_folder_holds_what_is_promised_and_runs_again(cli):
    assert cli("run", "smc-outage", "--out", "first", "--seed", 7, "--set", "modems.period=4s")[0] == 0
    summary = json.loads(Path("first/summary.json").read_text())
    assert (summary["format"], summary["complete"], summary["seed"]) == (1, True, 7)
    assert summary["lines"]["far"].keys() >= {"mean_rate_mbps", "final_rate_mbps", "retrains", "guaranteed_mbps"}
    for table in TABLES:
        assert len(pd.read_parquet(f"first/{table}.parquet")) == pq.read_table(f"first/{table}.parquet").num_rows > 0
    assert cli("run", "first/scenario.yaml", "--out", "second", "--no-report")[0] == 0
    assert same_tables(dslnet.open_run("first"), dslnet.open_run("second"))
    assert not Path("second/report.html").exists()
    assert cli("report", "second")[0] == 0
    assert Path("second/report.html").read_text("utf-8") == Path("first/report.html").read_text("utf-8")


def test_the_list_keeps_every_name_apart_from_its_description(cli):
    listing = json.loads(cli("list", "--json")[1])
    first_words = {row.split()[0] for row in cli("list")[1].splitlines() if row}
    assert first_words >= {name for kind in listing.keys() - {"cables"} for name in listing[kind]}


def test_nothing_is_overwritten_unasked(cli):
    run = ("run", "near-far", "--no-report", "--out")
    Path("mine").mkdir()
    Path("mine/notes.txt").write_text("keep")
    assert [
        cli(*run, *more)[0] for more in (["mine"], ["mine", "--force"], ["mine/notes.txt"], ["mine/notes.txt/x"])
    ] == [2] * 4
    assert [cli(*run, *more)[0] for more in (["out"], ["out"], ["out", "--force"])] == [0, 2, 0]
    assert [cli("init", "near-far", "--out", "mine/notes.txt")[0], cli("generate", "--out", "mine/notes.txt")[0]] == [
        2,
        2,
    ]
    assert [(path.name, path.read_text()) for path in Path("mine").iterdir()] == [("notes.txt", "keep")]


def test_default_folders_are_new_and_stay_under_runs_out(cli):
    for _ in range(2):
        cli("run", "near-far", "--no-report", "--set", "name=../../up")
    assert [path.name[:3] for path in Path("runs/out").iterdir()] == ["up-"] * 2


def test_a_violation_exits_with_3_and_keeps_the_results(cli):
    status, output, _ = cli("run", "near-far", "--out", "out", "--set", "modems.near.declared_power=-10 dBm")
    assert status == 3
    assert "violations of the worst-case-interference guarantees" in output
    assert dslnet.open_run("out").summary["complete"]


@pytest.mark.parametrize(
    "command",
    [
        "run no-such",
        "run missing.yaml",
        "run .",
        "solve co-rt --set nonsense",
        "solve co-rt --set modems.0.power=3",
        "solve co-rt --set topology.lines.nobody.count=3",
        "report .",
        "compare co-rt",
        "compare here there",
        "compare co-rt --algorithms iwf,ifw",
        "sweep co-rt --vary durration=1h,2h",
        "region co-rt --x far --y far",
        "generate --lines 0",
        "init nothing",
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(cli, command):
    status, output, error = cli(*command.split())
    assert (status, output, error.count("\n")) == (2, "", 1)
    assert not list(Path().glob("runs/out/*"))


def test_graphml_opens_in_networkx(cli):
    cli("generate", "--lines", 8, "--out", "plant.graphml")
    graph = nx.read_graphml("plant.graphml")
    assert graph.nodes["cab1"]["kind"] == "rt"
    assert len(json.loads(graph.edges["cab1", "cab1-p1"]["lines"])) == 8


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_leaves_a_readable_folder_marked_incomplete(cli, stop):
    command = [sys.executable, "-m", "dslnet", "run", "day-night", "--set", "duration=900 d", "--out", "out"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        for _ in range(1200):
            time.sleep(0.1)
            if Path("out/samples.parquet/part-0000001.parquet").exists():
                break
        process.send_signal(getattr(signal, stop))
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == (130 if stop == "SIGINT" else -9)
    run = dslnet.open_run("out")
    assert not run.summary["complete"]
    assert pq.read_table("out/samples.parquet").num_rows == run.samples.num_rows > 0
    assert cli("report", "out")[0] == 0


def test_a_full_disk_leaves_what_was_written_readable(cli, monkeypatch):
    write = Path.write_bytes

    def fill_up(path, content):
        if "0000001" in path.name:
            write(path, content[:10])
            raise OSError(28, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    status, _, error = cli("run", "near-far", "--set", "sample=0.02 s", "--out", "out")
    assert (status, "No space left" in error) == (1, True)
    assert not dslnet.open_run("out").summary["complete"]
    assert pq.read_table("out/samples.parquet").num_rows > 0


def test_help_imports_nothing_heavy():
    code = "import sys, dslnet.cli; print(sorted({'numpy', 'numba', 'pydantic', 'pyarrow'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_dead_line_is_reported_and_protects_nobody(cli):
    dead = ["--set", "topology.lines.far.drop=30 km", "--set", "modems.target=1Mbps"]
    output = cli("run", "co-rt", "--set", "duration=5min", "--set", "modems.algorithm=reference-psd", *dead)[1]
    assert output.startswith("far cannot reach its minimum rate in training")
    assert "far is under its target for 100 %" in output


def test_replacing_a_comparison_removes_its_old_runs(cli):
    for algorithms in ("iwf,ipp", "iwf,static"):
        cli("compare", "near-far", "--algorithms", algorithms, "--out", "c", "--force", "--no-report")
    assert sorted(path.name for path in Path("c").iterdir() if path.is_dir()) == ["iwf", "static"]


def test_a_table_too_wide_for_the_terminal_goes_on_under_itself(cli, monkeypatch):
    monkeypatch.setattr("dslnet.cli.terminal._WIDTH_IN_A_PIPE", 60)
    output = cli("wci", "near-far", "--set", "direction=both", "--details")[1]
    rows = [row.split() for row in output.splitlines() if row.startswith("far ")]
    assert [row[1] for row in rows] == ["down", "up", "down", "up"]
    assert len(rows[0][2:] + rows[2][2:]) == 6
