"""Timing: of a call, and of the dslnet command as a whole process."""

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple


def least_cpu_s(action: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time of a few calls, which leaves out compiling."""
    return min(timeit.repeat(action, timer=time.process_time, repeat=repeats, number=1))


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def command(*arguments: str, scenario: dict[str, Any] | None = None, **environment: str) -> Cost:
    """Run `dslnet ARGUMENTS` in a new folder, in which `scenario` is the file job.json."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        (Path(folder) / "job.json").write_text(json.dumps(scenario))
        started_s = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, "-m", "dslnet", *arguments],
            cwd=folder,
            env=os.environ | environment,
            stdout=output,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - started_s, status
        if status:
            raise RuntimeError(f"dslnet {' '.join(arguments)} failed")
        output.seek(0)
        return Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output.read())


def run(scenario: dict[str, Any], *more: str) -> Cost:
    return command("run", "job.json", "--no-report", "--json", *more, scenario=scenario)
