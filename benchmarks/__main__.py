"""`make bench`, or `python -m benchmarks NAME...` for some of the figures. All of them take a quarter of an hour."""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import dslnet
from benchmarks import baseline, osb, wci
from benchmarks.jobs import cabinets, standard_job
from benchmarks.process import Cost, command, run
from dslnet.live.checks import checked_network
from dslnet.study.guarantees import least_guarantee_mbps

_BASELINE_STRETCH_S = 1200.0
_MEAN_SHARE_ON = 0.7


def show(figure: str, result: str, target: str) -> None:
    print(f"| {figure} | {result} | {target} |", flush=True)


def timed(action: Callable[[], Any]) -> float:
    started_s = time.perf_counter()
    action()
    return time.perf_counter() - started_s


@cache
def standard_cost() -> Cost:
    return run(standard_job())


def against_standard(cost: Cost) -> str:
    usual = standard_cost()
    return f"{cost.seconds:.1f} s against {usual.seconds:.1f} s: {cost.seconds / usual.seconds:.1f} times; {cost.megabytes:.0f} MB"


def standard() -> None:
    stretch_s, updates, _ = baseline.poll(standard_job(), _MEAN_SHARE_ON, _BASELINE_STRETCH_S)
    day_s, ours = stretch_s * 86_400 / _BASELINE_STRETCH_S, standard_cost()
    result = f"{ours.seconds:.1f} s against {day_s:.0f} s (20 min, scaled to the day): {day_s / ours.seconds:.1f} times faster"
    show("The standard job, whole process", result, "20 times")
    # From a cold start with no deadband, every tick of the first rounds is a whole update.
    restless = {"sleep": False, "deadband": "0 dB"}
    job = standard_job(topology=cabinets(lines=70), churn=[], modems=[restless], sample="1 d", wci="off")
    simulation = dslnet.Simulation(job | {"duration": "330 s", "record": {"spectra_tones": 0}})
    simulation.run_until("30 s")
    seconds = timed(lambda: simulation.run_until("329 s"))
    ours_us, theirs_us = 1e6 * seconds / (simulation.finish().summary["updates"] - 70), 1e6 * stretch_s / updates
    show("One update, with sleep and deadband off", f"{ours_us:.0f} us against {theirs_us:.0f} us: {theirs_us / ours_us:.1f} times faster", "5 times")


def size() -> None:
    show("Ten cabinets", against_standard(run(standard_job(topology=cabinets(10)))), "12 times; 1 GB")
    show("One cabinet of 300 lines", against_standard(run(standard_job(topology=cabinets(lines=300)))), "120 s; 1 GB")
    show("One cabinet of 35b", against_standard(run(standard_job(profile="vdsl2-35b"))), "120 s; 1 GB")


def length() -> None:
    long = run(standard_job(duration="10 d"))
    show("Ten days", f"{against_standard(long)}, {long.megabytes / standard_cost().megabytes:.2f} times", "11 times; 1.2 times the memory")
    hour, day = (run(standard_job(churn=[], duration=span)).seconds for span in ("1 h", "1 d"))
    show("A quiet day, against a quiet hour", f"{day:.1f} s against {hour:.1f} s: {day / hour:.2f} times", "2 times")


def algorithms() -> None:
    rates = dslnet.solve(standard_job()).lines
    priced = [{"lines": name, "algorithm": "ipp", "target": f"{0.9 * line.rate_mbps:.2f} Mbps"} for name, line in rates.items()]
    for name, rules, target in (("`ipp`, at 90 % of the all-on IWF rates", priced, "3 times"), ("`scale`", [{"algorithm": "scale"}], "20 times")):
        run(standard_job(modems=rules, duration="2 min"))
        show(f"The standard job under {name}", against_standard(run(standard_job(modems=rules))), target)


def deadband() -> None:
    usual, none = (
        dslnet.run(standard_job(duration="6 h", modems=[{"deadband": band}])).samples["supported_mbps"].to_numpy().reshape(-1, 100)
        for band in ("0.05 dB", "0 dB")
    )
    change = np.abs(usual - none)[none > 0] / none[none > 0]
    result = f"supported rates differ by {100 * change.mean():.4f} % on average, {100 * change.max():.3f} % at most"
    show("The default deadband against none, over 6 h", result, "0.5 %")


def workers() -> None:
    sweep = ("sweep", "job.json", "--seeds", "8", "--no-report", "--workers")
    one, two = (command(*sweep, count, scenario=standard_job()).seconds for count in "12")
    show("A sweep of 8 standard jobs on 2 workers", f"{two:.0f} s against {one:.0f} s: {one / two:.2f} times faster", "1.7 times")


def town() -> None:
    job = standard_job(topology=dslnet.generate(5000), duration="2 h")
    one, two = (run(job, "--workers", count) for count in "12")
    same = json.loads(one.output)["lines"] == json.loads(two.output)["lines"]
    result = f"{two.seconds:.0f} s against {one.seconds:.0f} s in {one.megabytes:.0f} MB: {one.seconds / two.seconds:.2f} times faster"
    show("5,000 lines for 2 h on 2 workers", f"{result}; {'the same' if same else 'DIFFERENT'} results", "the same results")


def start() -> None:
    show("`dslnet --help`", f"{min(command('--help').seconds for _ in range(3)):.2f} s", "0.4 s")
    show("`dslnet check day-night`", f"{min(command('check', 'day-night').seconds for _ in range(3)):.2f} s", "1.5 s")
    for name in ("near-far", "smc-restores"):
        with tempfile.TemporaryDirectory() as empty:
            first, second = (command("run", name, "--no-report", NUMBA_CACHE_DIR=empty).seconds for _ in range(2))
        show(f"Compiling on the first `run {name}`", f"{first - second:.1f} s", "20 s")


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        dslnet.run(standard_job(), out=folder)
        seconds = timed(lambda: dslnet.write_report(folder))
        show("The standard job's report", f"{seconds:.1f} s; {(Path(folder) / 'report.html').stat().st_size / 1e6:.1f} MB", "3 s; 12 MB")


def guarantees() -> None:
    for direction, target in (("down", "2 s"), ("up", "20 s")):
        network = checked_network(standard_job(direction=direction))
        group = network.build(network.groups[0])
        least_guarantee_mbps(network, [group], group.lines[:1])
        seconds = timed(lambda: least_guarantee_mbps(network, [group], group.lines))  # noqa: B023
        show(f"WCI: 100 lines of 17a, {direction}stream", f"{seconds:.2f} s", target)
    solver_rows(wci.measure(), ["10 times"] * 2)


def balancing() -> None:
    solver_rows(osb.measure(), ["25 ms", "300 ms", "3 s", "2 s"])


def solver_rows(rows: list[tuple[str, float, float | None]], targets: list[str]) -> None:
    for (name, ours_s, theirs_s), target in zip(rows, targets, strict=True):
        ratio = f" against {theirs_s:.3g} s: {theirs_s / ours_s:,.0f} times faster" if theirs_s else ""
        show(name, f"{1000 * ours_s:.0f} ms{ratio}", target)


FIGURES = (standard, size, length, algorithms, deadband, workers, town, start, report, guarantees, balancing)

if __name__ == "__main__":
    by_name = {figure.__name__: figure for figure in FIGURES}
    if set(sys.argv[1:]) - set(by_name):
        sys.exit(f"the figures are: {', '.join(by_name)}")
    run(standard_job(duration="2 min"))  # compile first
    print("| Figure | Measured | Target |\n|---|---|---|")
    with threadpool_limits(1):
        for name in sys.argv[1:] or by_name:
            by_name[name]()
