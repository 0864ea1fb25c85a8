"""The ceiling in `solve`, `compare` and `region`."""

import json
import signal

import pytest

import dslnet
from dslnet.dsm.ceiling import search
from tests.helpers import assert_short, pair

FEW_TONES = {"tones": [[33, 36], [120, 123], [240, 243]], "power": "8 dBm"}
CROWD = {"topology": {"extends": "scale-down", "crosstalk": {"model": "statistical"}}, "profile": FEW_TONES}

pytestmark = pytest.mark.filterwarnings("ignore::dslnet.InputWarning")


def under(algorithm, scenario, **options):
    changes = {"smc": algorithm} if algorithm in ("osb", "isb") else {"modems.algorithm": algorithm}
    return dslnet.solve(dslnet.load(scenario, changes), **options)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"modems": [{"lines": "far", "weight": 5}, {"lines": "near-1", "weight": 0}]},
        {
            "modems": [
                {"lines": "near", "max_rate": "0.15 Mbps"},
                {"lines": "far-1", "protection": {"inp": 2, "delay": "8 ms"}},
            ]
        },
        {"profile": FEW_TONES | {"bits": "integer", "max_bits": 6}},
        {"modems": [{"lines": "far", "profile": {"tones": [[33, 36]]}}]},
        {"vectoring": [{"lines": "near", "depth": "20 dB"}]},
        {"direction": "both", "tone_group": 4},
    ],
    ids=["plain", "weights", "caps", "whole bits", "other tones", "vectoring", "grouped tones with NEXT"],
)
def test_no_algorithm_passes_it(keys):
    ceilings = under("iwf", CROWD | keys, ceiling=True).sides
    for algorithm in ("iwf", "scale", "isb"):
        for direction, side in under(algorithm, CROWD | keys).sides.items():
            assert side.objective_mbps <= ceilings[direction].ceiling_mbps
    assert ceilings.first.ceiling.caveats.tones_are_grouped == ("tone_group" in keys)


def test_a_small_group_has_the_bound_of_osb_whatever_its_lines_run():
    scenario = pair({"lines": "far", "weight": 6})
    optimal = under("osb", scenario)
    assert optimal.ceiling_mbps is None
    assert "ceiling_mbps" not in optimal.summary
    assert under("iwf", scenario, ceiling=True).ceiling_mbps == pytest.approx(optimal.upper_bound_mbps, rel=1e-5)


def test_it_lets_lines_outside_the_smc_move_too():
    partly = dslnet.solve(pair({"lines": "far", "weight": 6}, smc={"algorithm": "osb", "lines": "far"}), ceiling=True)
    assert (
        partly.upper_bound_mbps
        < under("osb", pair({"lines": "far", "weight": 6})).objective_mbps
        <= partly.ceiling_mbps
    )


def test_virtual_noise_that_covers_all_crosstalk_leaves_nothing_to_gain():
    covered = {
        "virtual_noise": {"levels": [["100 kHz", "-85 dBm/Hz"], ["1.2 MHz", "-85 dBm/Hz"]], "referred_to": "receiver"}
    }
    assert 0.9999 < dslnet.solve(pair({"up": covered}, direction="up"), ceiling=True).ceiling.least_share <= 1


def test_groups_add_up():
    def cabinets(*names):
        binders = [{"from": name, "to": f"{name}-end", "length": f"{2 + len(name)} km"} for name in names]
        lines = [{"name": name, "from": name, "to": f"{name}-end", "count": 2} for name in names]
        topology = {"nodes": dict.fromkeys(names, "co"), "binders": binders, "lines": lines}
        return dslnet.solve({"topology": topology, "profile": FEW_TONES}, ceiling=True).ceiling_mbps

    assert cabinets("a", "bb") == pytest.approx(cabinets("a") + cabinets("bb"))


def test_a_missed_target_is_lowered_to_the_rate_that_is_reached():
    scenario = pair({"lines": "far", "target": "3 Mbps"})
    kept, missed = (under(algorithm, scenario, ceiling=True) for algorithm in ("osb", "iwf"))
    assert kept.objective_mbps <= kept.ceiling_mbps < missed.objective_mbps <= missed.ceiling_mbps
    assert "of the best possible that keeps the targets:" in dslnet.describe(kept).answer
    assert "of the best possible that misses no target by more:" in dslnet.describe(missed).answer


def test_without_weights_there_is_no_share():
    solution = dslnet.solve(pair({"weight": 0}), ceiling=True)
    assert (solution.ceiling_mbps, solution.ceiling.least_share) == (0, None)
    assert dslnet.describe(solution).answer.startswith("No line that can carry anything has a weight")


def interrupt_by_signal(done, total):
    if not done:
        signal.raise_signal(signal.SIGINT)


def interrupt_by_raising(done, total):
    raise KeyboardInterrupt


@pytest.mark.parametrize("progress", [interrupt_by_signal, interrupt_by_raising])
def test_an_interrupt_leaves_a_looser_figure(progress):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell ignores it for a job in the background
    with pytest.warns(dslnet.InputWarning, match="stopped early"):
        stopped = dslnet.solve(CROWD, ceiling=True, progress=progress)
    assert stopped.ceiling_mbps > 1.05 * dslnet.solve(CROWD, ceiling=True).ceiling_mbps
    assert any("stopped early" in finding for finding in dslnet.describe(stopped).findings)


def test_too_large_a_group_gets_the_rates_that_its_lines_have_alone(monkeypatch):
    monkeypatch.setattr(search, "MOST_PAIR_TONES", 100)
    with pytest.warns(dslnet.InputWarning, match="2 coupled lines on 223 tones ignores their crosstalk"):
        solution = dslnet.solve(pair(), ceiling=True)
    alone = dslnet.solve(dslnet.load(pair(), {"topology.crosstalk.coupling": "-200 dB"}))
    assert solution.ceiling_mbps == pytest.approx(alone.objective_mbps, rel=1e-5)
    assert solution.ceiling.caveats.is_too_large


def test_the_command_answers_with_the_share(cli):
    status, out, _ = cli("solve", "near-far", "--set", "modems.far.weight=6", "--ceiling")
    written = json.loads(cli("solve", "near-far", "--set", "modems.far.weight=6", "--ceiling", "--json")[1])
    tenths = int(1000 * written["objective_mbps"] / written["ceiling_mbps"])
    assert status == 0
    assert out.startswith(f"The lines reach at least {tenths / 10} % of the best possible")
    assert_short(out)


def test_a_comparison_holds_each_steady_state_against_it(tmp_path):
    scenario = pair({"lines": "far", "target": "3 Mbps"}, {"lines": "near", "target": "5 Mbps"}, duration="3 min")
    comparison = dslnet.compare(scenario, ["iwf", "scale", "osb"], ceiling=True, out=tmp_path / "out")
    iwf, scale, osb = (run["ceiling"] for run in comparison.summary["runs"].values())
    assert scale["ceiling_mbps"] == osb["ceiling_mbps"] < iwf["ceiling_mbps"]
    assert scale["least_share"] == pytest.approx(8 / under("osb", scenario).objective_mbps, rel=0.01)
    answer = dslnet.describe(comparison).answer
    assert answer.startswith("With every line on, osb reaches at least 99.")
    assert answer.endswith("; iwf misses a target.")
    assert "Against the best possible" in dslnet.write_report(tmp_path / "out").read_text("utf-8")
    name, figure = next(iter(dslnet.figures(comparison).items()))
    assert (name, figure.data[0].y) == ("shares", ("iwf (misses a target)", "scale", "osb"))
    assert figure.data[0].x[2] == int(1000 * osb["least_share"]) / 10


def test_scenarios_each_have_their_own_and_finished_runs_have_none(cli, tmp_path):
    scenarios = [pair({"power": power}, duration="2 min", name=power) for power in ("20 dBm", "5 dBm")]
    runs = dslnet.compare(scenarios, ceiling=True).summary["runs"].values()
    expected = [dslnet.solve(each, ceiling=True).ceiling_mbps for each in scenarios]
    assert [run["ceiling"]["ceiling_mbps"] for run in runs] == expected
    status, _, error = cli("compare", str(tmp_path), str(tmp_path), "--ceiling")
    assert status == 2
    assert "--ceiling needs scenarios" in error


@pytest.mark.parametrize(("x", "most_gap"), [("far", 0.1), ("far-1", 1.0)], ids=["everyone", "bystanders"])
def test_no_curve_of_a_region_passes_it(x, most_gap, tmp_path):
    asked = {"points": 2, "given": ("near", "0.2 Mbps"), "out": tmp_path / "out"}
    region = dslnet.region(CROWD, x, "near", ["isb"], ceiling=True, **asked)
    ceiling = dict(zip(*region.curves["ceiling"].values(), strict=True))
    assert all(y_mbps <= ceiling[x_mbps] for x_mbps, y_mbps in zip(*region.curves["isb"].values(), strict=True))
    given = region.summary["given"]
    assert 1 <= given["ceiling_mbps"] / given["best_mbps"]["isb"] < 1 + most_gap
    answer = dslnet.describe(region).answer
    assert f"No spectra could give {x} more than" in answer
    assert ("were silent" in answer) == (x == "far-1")
    assert dslnet.figures(tmp_path / "out")["region"].data[-1].name == "Proven ceiling"
