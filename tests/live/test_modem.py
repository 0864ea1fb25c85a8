import numpy as np
import pytest

import dslnet
from tests.helpers import at, log, pair, rates, same_tables

BUSY = {"duration": "2 h", "churn.0.mean_session": "30 min"}


def test_a_modems_life():
    run = dslnet.run(pair(events=[{"at": "10 min", "leave": "near"}, {"at": "20 min", "join": "near"}]))
    assert log(run, "near") == [(0, "join"), (30, "showtime"), (600, "leave"), (1200, "join"), (1230, "showtime")]
    states = [at(run, "near", time_s)["state"] for time_s in (0, 30, 600, 1220, 1800)]
    assert states == ["training", "showtime", "off", "training", "showtime"]
    alone = rates(dslnet.load(pair(), {"topology.lines": [{"name": "far", "from": "co", "to": "a"}]}))["far"]
    assert at(run, "far", 1190)["supported_mbps"] == pytest.approx(alone, rel=1e-5)
    assert at(run, "far", 1800)["supported_mbps"] == pytest.approx(rates(pair())["far"], rel=1e-4)
    assert run.summary["lines"]["far"]["energy_j"] == pytest.approx(1770 * 10**2.04 / 1000, rel=1e-5)


def test_samples_run_from_zero_to_the_very_end():
    assert dslnet.run(pair(duration="25 s")).samples["time_s"].to_pylist() == [0, 0, 10, 10, 20, 20, 25, 25]


def test_the_same_seed_gives_the_same_run():
    one, again, other = (dslnet.run(dslnet.load("day-night", BUSY | {"seed": seed})) for seed in (5, 5, 6))
    assert same_tables(one, again)
    assert one.summary == again.summary
    assert not one.events.equals(other.events)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"modems.jitter": 0, "modems.phase": "0 s"},
        {"modems.algorithm": "ipp", "modems.adaptation": "fixed", "direction": "up"},
        {"modems.algorithm": "scawf", "profile.bits": "integer", "duration": "20 min"},
        {"smc": {"algorithm": "isb", "lines": "north-homes", "loss": 0.2}, "duration": "20 min"},
        {
            "events": [
                {"at": "9 min", "for": "9 min", "set": {"period": "3 s"}},
                {"at": "5 min", "noise": {"level": "-125 dBm/Hz"}},
            ]
        },
    ],
)
def test_sleeping_and_polling_give_the_same_run(changes):
    asleep, polling = (
        dslnet.run(dslnet.load("day-night", BUSY | changes | {"modems.sleep": sleep})) for sleep in (True, False)
    )
    assert asleep.summary["updates"] > 100
    assert same_tables(asleep, polling)


def test_a_sleeping_network_costs_no_events():
    simulation = dslnet.Simulation(pair(duration="24 d", sample="1 d"))
    simulation.run_until("5 min")
    assert simulation.env.peek() == 86_400


def test_sampling_does_not_change_a_run():
    often, seldom = (dslnet.run(dslnet.load("day-night", BUSY | {"sample": step})) for step in ("7 s", "1 h"))
    assert often.events.equals(seldom.events)
    assert often.episodes.equals(seldom.episodes)


def test_the_deadband_decides_whether_noise_is_answered():
    def updates(deadband):
        events = [{"at": "10 min", "noise": {"lines": "far", "level": "-150 dBm/Hz"}}]  # 0.41 dB more
        rules = ({"algorithm": "fm-iwf", "target": "2 Mbps", "deadband": deadband}, {"lines": "near", "online": False})
        return dslnet.run(pair(*rules, events=events)).episodes["updates"][-1].as_py()

    assert (updates("0.4 dB"), updates("0.42 dB")) == (1, 0)


def test_measurement_error_is_seeded_and_costs_rate():
    noisy = pair({"measurement_error": "3 dB"})
    assert same_tables(run := dslnet.run(noisy), dslnet.run(noisy))
    assert 0.8 * rates(pair())["far"] < at(run, "far", 1800)["supported_mbps"] < 0.999 * rates(pair())["far"]


def test_the_settling_time_of_two_lines_with_fixed_clocks():
    """Near comes up at 130 s and never needs to move. Far answers at its next tick: 3 + 19 x 7 = 136 s."""
    far = {"lines": "far", "period": "7 s", "phase": "3 s", "jitter": 0}
    near = {"lines": "near", "algorithm": "static", "online": False}
    run = dslnet.run(pair(far, near, sample="10 min", events=[{"at": "100 s", "join": "near"}]))
    episode = run.episodes.to_pylist()[1]
    expected = {
        "start_s": 130,
        "cause": "join",
        "line": "near",
        "settled": True,
        "settle_s": 6,
        "updates": 2,
        "lines_affected": 2,
    }
    assert episode.items() >= expected.items()
    assert episode["rate_dip_mbps"] > at(run, "far", 600)["supported_mbps"]
    assert episode["margin_dip_db"] > 20
    assert run.summary["episodes"]["by_cause"]["join"]["median_settle_s"] == 6


def test_an_interrupted_episode_counts_as_unsettled_and_the_warm_up_is_left_out():
    events = [{"at": "601 s", "leave": "near"}, {"at": "602 s", "noise": {"level": "-130 dBm/Hz"}}]
    run = dslnet.run(pair({"phase": "0 s", "jitter": 0}, events=events, record={"warm_up": "5 min"}))
    assert run.episodes["outcome"].to_pylist() == ["settled", "interrupted", "settled"]
    assert (run.summary["episodes"]["count"], run.summary["episodes"]["unsettled"]) == (2, 1)


def test_steering_from_python_equals_the_script():
    simulation = dslnet.Simulation(pair())
    simulation.run_until("599 s")
    before = simulation.line("far")
    simulation.act({"leave": "near", "for": "5 min"})
    after = simulation.line("far")
    assert after.margin_db > before.margin_db + 10
    assert np.nanmax(after.noise_dbm_hz) == pytest.approx(-140)
    assert after.bits.sum() * 0.004 == pytest.approx(after.supported_mbps)
    assert same_tables(simulation.finish(), dslnet.run(pair(events=[{"at": "599 s", "for": "5 min", "leave": "near"}])))


def test_a_process_of_ones_own():
    simulation = dslnet.Simulation(pair())

    def operator():
        while simulation.line("far").state != "showtime" or simulation.line("far").rate_mbps > 1:
            yield simulation.env.timeout(45)
        simulation.act({"set": {"lines": "near", "power": "-10 dBm"}})

    simulation.env.process(operator())
    run = simulation.finish()
    assert log(run, kinds="set") == [(45, "set")]
    assert run.summary["lines"]["far"]["final_rate_mbps"] > 3
