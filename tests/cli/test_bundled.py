"""Every bundled scenario opens with the answer to its question. The figures come from `solve` or from the samples."""

import json
import re
from pathlib import Path

import pyarrow.compute as pc
import pytest

import dslnet
from dslnet.scenario.loading.bundled import bundled
from dslnet.units import TIME
from tests.helpers import assert_short

RATE = r"([\d.]+)"
SPAN = r"((?:[\d.]+ (?:h|min|s) ?)+)"
ANSWERED = set()


def answers(name, *more):
    """Hand the test the answer that `dslnet run` printed for `name`, and its run."""
    ANSWERED.add(name)
    return pytest.mark.parametrize("printed", [(name, *more)], indirect=True, ids=[name])


class Printed:
    def __init__(self, text, run):
        self.text = text
        self.run = run

    def rates(self, pattern):
        return [float(found) for found in re.search(pattern, self.text).groups()]

    def seconds(self, pattern):
        return TIME.parse(re.search(pattern, self.text)[1])


@pytest.fixture
def printed(request, cli):
    status, out, _ = cli("run", *request.param, "--out", "out", "--no-report")
    run = dslnet.open_run("out")
    assert status == 0
    answer = dslnet.describe(run).answer
    assert " ".join(out.split()).startswith(f"{run.scenario.description} {answer}")
    assert_short(out)
    return Printed(answer, run)


def sampled(run, lines, time_s):
    """The mean rate of the lines that match."""
    samples = run.samples.filter((pc.field("time_s") == time_s) & pc.match_substring_regex(pc.field("line"), lines))
    return pytest.approx(pc.mean(samples["rate_mbps"]).as_py(), abs=0.006)


@answers("near-far")
def test_what_a_terminal_does_to_a_long_line(printed):
    alone, together = printed.rates(f"^After the return of near at 20 min, far falls from {RATE} to {RATE}")
    assert together == pytest.approx(dslnet.solve("near-far").lines["far"].rate_mbps, abs=0.02)
    assert alone == sampled(printed.run, "far", 1190)


@answers("new-rt")
def test_what_a_new_cabinet_does_to_old_lines(printed):
    run = printed.run
    expected = [sampled(run, "old", 1170), sampled(run, "old", 3600)]
    assert printed.rates(f"the 6 old lines fall from {RATE} to {RATE}") == expected


@answers("new-rt-shaped")
def test_how_much_shaping_spares(printed):
    prevented, shaped, plain = printed.rates(
        f"prevents {RATE} % of the loss: the 6 old lines keep {RATE} Mbit/s on average, against {RATE} in new-rt"
    )
    assert [plain, shaped] == [sampled(printed.run.baseline, "old", 3600), sampled(printed.run, "old", 3600)]
    before = sampled(printed.run, "old", 1170).expected
    assert prevented == pytest.approx(100 * (shaped - plain) / (before - plain), abs=1)


@answers("take-up")
def test_what_the_first_customers_lose(printed):
    expected = [sampled(printed.run, "-1$", 3300), sampled(printed.run, "-1$", 43_200)]
    assert printed.rates(f"corner-1, park-1, church-1 and edge-1 fall from {RATE} to {RATE}") == expected


@answers("take-up-vectored")
def test_how_much_vectoring_prevents(printed):
    before, after = (sampled(printed.run, "-1$", time_s).expected for time_s in (3300, 43_200))
    was, became = (sampled(printed.run.baseline, "-1$", time_s).expected for time_s in (3300, 43_200))
    (prevented,) = printed.rates(f"^The change prevents {RATE} % of the loss")
    assert prevented == pytest.approx(100 * (1 - (before - after) / (was - became)), abs=1)


@answers("vectored-cabinet")
def test_what_a_pulled_plug_and_an_unvectored_line_do(printed):
    retrains_s = printed.run.events.filter(pc.field("kind") == "retrain")["time_s"].to_numpy()
    assert printed.rates(r"^After the loss of vectoring on corner-2 at 25 min, (\d+) lines") == [sum(retrains_s > 1500)]
    assert "After the unplugging of corner-1 at 10 min, corner-3 and corner-4 retrain" in printed.text
    assert sum(retrains_s < 1500) == 2


@answers("vectored-cabinet-sos")
def test_whether_sos_saves_those_retrains(printed):
    assert printed.text.startswith("Yes.")
    assert {"sos", "retrain"} & set(printed.run.events["kind"].to_pylist()) == {"sos"}


@answers("smc-restores")
def test_how_soon_the_smc_restores_a_line(printed):
    applied = printed.run.events.filter((pc.field("kind") == "smc-applied") & (pc.field("time_s") > 600))
    last_s = pc.max(applied["time_s"]).as_py() - 600
    assert printed.seconds(f"far is back on target after {SPAN}") == pytest.approx(last_s, abs=10)
    assert printed.rates(f"far falls from .* to {RATE} Mbit/s .* at worst") == [sampled(printed.run, "far", 700)]


@answers("smc-outage")
def test_a_join_while_the_smc_is_down(printed):
    assert printed.rates(f"join of near at 10 min, far falls from .* to {RATE} Mbit/s") == [
        sampled(printed.run, "far", 1400)
    ]
    outage_s = 15 * 60
    assert 120 < printed.seconds(f"far is back on target after {SPAN}") - outage_s < 150


@answers("greedy-operator")
def test_what_a_greedy_operator_costs(printed):
    for line in ("far", "near"):
        expected = [sampled(printed.run, line, 1190), sampled(printed.run, line, 2400)]
        assert printed.rates(f"{line} falls from {RATE} to {RATE}") == expected
    assert printed.text.endswith("far stays under target.")


@answers("evening-noise")
def test_why_the_fixed_line_drops(printed):
    assert "fixed retrains, for low margin, while sra shifts down" in printed.text
    assert printed.run.events.filter(pc.field("kind") == "retrain")["line"].to_pylist() == ["fixed"]
    assert printed.rates(f"fixed and sra fall from {RATE}") == [sampled(printed.run, ".", 3600)]


@answers("near-optimum", "--set", "tone_group=8")
def test_what_a_large_binder_has_under_isb(printed):
    means = [line["mean_rate_mbps"] for line in printed.run.summary["lines"].values()]
    stated = printed.rates(rf"have from {RATE} Mbit/s \(far-.*\) to {RATE}")
    assert stated == pytest.approx([min(means), max(means)], abs=0.006)
    assert dslnet.solve(printed.run.scenario, ceiling=True).ceiling.least_share > 0.98


@answers("power-cut")
def test_how_rough_a_restart_is(printed):
    events = printed.run.events.filter(pc.field("time_s") > 1200)
    retrained = set(events.filter(pc.field("kind") == "retrain")["line"].to_pylist())
    assert printed.rates(f"{RATE} lines retrain, for low margin as other lines come back") == [len(retrained)]
    end_s = printed.run.summary["duration_s"]
    assert printed.rates(f"all 24 lines come up and end at {RATE}") == [sampled(printed.run, ".", end_s)]
    last_up_s = pc.max(events.filter(pc.field("kind") == "showtime")["time_s"]).as_py()
    assert printed.seconds(f"the last is up after {SPAN}") == pytest.approx(last_up_s - 1200, abs=1)


@answers("day-night")
def test_what_the_busy_hour_costs_and_who_falls_short(printed):
    samples = printed.run.samples.to_pandas().query("time_s < 86400")
    samples["hour"] = (printed.run.scenario.start.clock_s + samples.time_s) // 3600 % 24
    lines_on = (samples.state != "off").groupby(samples.hour).mean()
    busy, quiet = lines_on.idxmax(), lines_on.idxmin()
    rates = samples.query("state == 'showtime'").pivot_table("rate_mbps", "line", "hour")[[busy, quiet]].dropna()
    stated = printed.rates(rf"^From the quiet hour \({RATE}:00.* busy hour \({RATE}:00.* from {RATE} to {RATE} Mbit/s")
    assert stated == pytest.approx([quiet, busy, rates[quiet].mean(), rates[busy].mean()], abs=0.006)
    assert f"{(rates[busy] / rates[quiet]).idxmin()} loses most" in printed.text

    lines = printed.run.summary["lines"]
    shares = {name: line["under_target_s"] / line["showtime_s"] for name, line in lines.items() if line["showtime_s"]}
    named, percent = re.search(r"(\S+) does so for (\d+) % of its time in service", printed.text).groups()
    assert (shares[named], int(percent)) == (max(shares.values()), round(100 * shares[named]))


@answers("convergence")
def test_how_soon_the_rates_are_steady_after_a_join(printed):
    (join,) = printed.run.episodes.filter((pc.field("cause") == "join") & (pc.field("start_s") < 1900)).to_pylist()
    assert printed.seconds(f"join of visitor .* converge in {SPAN}") == pytest.approx(join["converge_s"], abs=0.06)


EVENINGS, HUM_S, TRAINING_S = 5, 1200, 30


@answers("evening-drop")
def test_why_the_shop_drops_every_evening(printed):
    assert printed.text.startswith(f"shop retrains {EVENINGS} times, for low margin after other lines join, and")
    lost_s = printed.seconds(f"unavailable for {SPAN}, mostly from impulse noise")
    assert lost_s == pytest.approx(EVENINGS * (HUM_S + TRAINING_S), abs=60)


@pytest.mark.parametrize("printed", [["cure-sra"], ["cure-cap"], ["cure-margin"]], indirect=True, ids=str)
def test_a_cure_for_crosstalk_leaves_the_hum(printed):
    assert printed.text.startswith(f"No. The retrains end ({EVENINGS} to 0), but shop is still unavailable")
    assert printed.seconds(rf"for {SPAN} \(limit 1 min\), from impulse noise") == EVENINGS * HUM_S


@answers("cure-protection")
def test_a_cure_for_hum_leaves_the_retrains(printed):
    assert printed.text.startswith(f"No. shop still retrains {EVENINGS} times, for low margin")
    assert printed.seconds(f"unavailable for {SPAN}") == EVENINGS * TRAINING_S


@answers("cure-management")
def test_how_soon_line_management_finds_settings(printed):
    steps = printed.run.events.filter(pc.field("kind") == "step-down")
    assert steps.num_rows == 2
    assert printed.text.startswith("Line management moves shop twice, the last time after 1 d 21 h")
    assert pc.max(steps["time_s"]).as_py() == 45 * 3600


CURES = ["cure-margin", "cure-cap", "cure-sra", "cure-protection", "cure-management"]
ANSWERED.update(CURES)


def test_each_cure_mends_its_own_trouble_at_its_own_price(cli):
    status, out, _ = cli("compare", "evening-drop", *CURES, "--out", "out", "--no-report")
    shop = json.loads(Path("out/study.json").read_text())["lines"]["shop"]
    evenings, hum_s, training_s = EVENINGS, HUM_S, TRAINING_S
    assert {run: (figures["retrains"], round(figures["uas_s"])) for run, figures in shop.items()} == {
        "evening-drop": (evenings, evenings * (hum_s + training_s)),
        **dict.fromkeys(["cure-margin", "cure-cap", "cure-sra"], (0, evenings * hum_s)),
        "cure-protection": (evenings, evenings * training_s),
        "cure-management": (2, hum_s + 2 * training_s),
    }
    shares = {run: figures["delivered_mbps"] / shop["evening-drop"]["delivered_mbps"] for run, figures in shop.items()}
    assert shares["cure-cap"] < shares["cure-management"] < shares["cure-margin"] < 1 < shares["cure-sra"]
    assert shares["cure-protection"] == pytest.approx(7 / 8)
    assert status == 0
    assert_short(out)
    assert out.startswith("None of the 6 runs meets the requirements. The closest is cure-management, where shop")
    managed = dslnet.open_run("out/cure-management")
    assert "Line management made 2 steps down and 0 up" in " ".join(dslnet.describe(managed).findings)
    assert [len(trace.x) for trace in dslnet.figures(managed)["day"].data if trace.name == "Step down"] == [2]


LOW_POWER = ["always-awake", "low-power", "low-power-guarded"]
ANSWERED.update(LOW_POWER)


def test_what_low_power_saves_and_costs(cli):
    """An hour of the week, in which gateways restart so often that some train among resting neighbours."""
    shorter = ["--set", "duration=1 h", "--set", "churn.0.mean_session=1 h", "--set", "wci=off"]
    status, out, _ = cli("compare", *LOW_POWER, *shorter, "--out", "out", "--no-report")
    assert status == 0
    assert_short(out)
    runs = [dslnet.open_run(f"out/{name}").summary["lines"].values() for name in LOW_POWER]
    awake_j, resting_j, _ = (sum(line["port_energy_j"] for line in lines) for lines in runs)
    saved_wh, *_ = Printed(" ".join(out.split()), None).rates(f"^Against always-awake, low-power saves {RATE} Wh")
    assert saved_wh == pytest.approx((awake_j - resting_j) / 3600, abs=0.006)
    awake_db, resting_db, guarded_db = (min(line["least_margin_db"] for line in lines) for lines in runs)
    assert resting_db < awake_db - 1 < 2.99 < guarded_db


def test_none_is_left_out():
    assert set(bundled("runs")) == ANSWERED
