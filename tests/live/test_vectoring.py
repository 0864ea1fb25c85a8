"""Vectoring in time: the queue, the learning curve, pulled plugs, and lines that fall out of their group."""

import numpy as np
import pytest

import dslnet
from dslnet.engine.wiring import LiveGroup
from dslnet.live.charges import BAND
from dslnet.live.clock import Clock, Rank
from dslnet.plant.network import Network
from dslnet.plant.noise import NEXT_PER_HZ_1_5
from dslnet.vocabulary import Reason
from tests.helpers import at, binder, log, rates, same_tables

LINEAR = {"model": "linear"}
SYNC_S = 0.06425


def cabinet(*events, lengths_m=(250, 250, 300, 400), **keys):
    return {
        "topology": binder(lengths_m, "worst-case"),
        "profile": "vdsl2-17a",
        "tone_group": 16,
        "vectoring": LINEAR,
        "duration": "10 min",
        "sample": "1 s",
        "events": list(events),
    } | keys


class Live:
    """A group with next to no crosstalk, so that its noise rises by the learning factor alone."""

    def __init__(self, lines, **rule):
        topology = binder([300] * lines) | {"crosstalk": {"model": "worst-case", "coupling": "-120 dB"}}
        self.clock = Clock()
        scenario = dslnet.load(cabinet(topology=topology, vectoring=LINEAR | rule, tone_group=64))
        self.group = LiveGroup(self.clock, Network(scenario), 0)
        self.direction = self.group.directions[0]

    def switch(self, lines, on=True):
        for line in lines:
            self.group.modems[line].switch(on, Reason.SCRIPT)

    def run(self, until_s):
        self.clock.run(self.clock.at(until_s, Rank.LAST))

    def loss_db(self, line):
        port, group = self.direction.transceivers[line].port, self.direction.group
        snr = group.channel.direct[line] / port.noise_w()
        return 10 * np.log10(group.tones.channel().direct[line] / group.background_w[line] / snr).mean()


@pytest.mark.parametrize(("lines", "losses_db"), [(24, (1.33, 0.37, 0.10)), (48, (2.39, 0.73, 0.19))])
def test_the_learning_curve(lines, losses_db):
    live = Live(lines, learning="4 s")
    live.switch(range(lines))
    for symbols, loss_db in zip((64, 256, 1024, 5000), (*losses_db, losses_db[-1]), strict=True):
        live.run(50 + (symbols - 64) * SYNC_S + 0.01)
        assert live.loss_db(0) == pytest.approx(loss_db, abs=0.006)
        assert live.direction.medium.at_rest() == (symbols >= 1024)


def test_one_line_joins_47_and_wakes_none_of_them():
    live = Live(48)
    live.switch(range(47))
    live.run(200)
    before_db, ticks = live.loss_db(0), []
    live.direction.signals.tick_began.listen(ticks.append)
    live.switch([47])
    live.run(262)
    assert live.loss_db(47) == pytest.approx(0.73, abs=0.005)
    assert live.loss_db(0) - before_db == pytest.approx(0.017, abs=0.001)
    live.run(400)
    assert set(ticks) == {47}
    live.switch([47], on=False)
    assert live.loss_db(0) == pytest.approx(before_db, abs=1e-5)
    assert live.direction.medium.watches.armed[:47, BAND].all()


def test_learning_is_what_least_squares_on_pilots_leaves():
    """A line sends J orthogonal pilots, and the others' crosstalk is estimated from its receiver's errors."""
    lines, symbols, draws = 24, 64, np.random.default_rng(3)
    pilots = np.ones((1, 1))
    while len(pilots) < symbols:
        pilots = np.kron(pilots, [[1, 1], [1, -1]])
    errors = draws.normal(size=(2000, symbols)) @ pilots[1:lines].T / symbols
    live = Live(lines, learning="4 s")
    live.switch(range(lines))
    live.run(50)
    assert live.loss_db(0) == pytest.approx(10 * np.log10(1 + (errors**2).sum(axis=1).mean()), abs=0.03)


def test_latecomers_wait_and_join_together():
    joins = [{"at": f"{time_s} s", "join": name} for time_s, name in ((100, "l1"), (105, "l2"), (130, "l3"))]
    run = dslnet.run(cabinet(*joins, modems={"lines": ["l1", "l2", "l3"], "online": False}, direction="both"))
    down = run.one_way("down")
    assert log(down, kinds="showtime") == [(time_s, "showtime") for time_s in (62, 162, 214, 214)]
    assert log(down, "l2", "queued admitted") == [(115, "queued"), (162, "admitted")]
    assert (
        "2 joins waited up to 47 s for a vectoring batch; 2 lines queued at 2 min 20 s."
        in dslnet.describe(run).findings
    )


@pytest.mark.parametrize(
    ("at_s", "expected"), [(115, [(177, "showtime")]), (105, [(115, "queued"), (120, "admitted"), (172, "showtime")])]
)
def test_a_batch_that_everyone_has_left_holds_nobody_up(at_s, expected):
    events = [{"at": "100 s", "for": "20 s", "join": "l1"}, {"at": f"{at_s} s", "join": "l2"}]
    run = dslnet.run(cabinet(*events, modems={"lines": ["l1", "l2"], "online": False}))
    assert log(run, "l2", "queued admitted showtime") == expected


def test_a_power_failure_ends_a_wait():
    joins = [{"at": "100 s", "join": "l1"}, {"at": "105 s", "join": "l2"}]
    failure = {"at": "120 s", "for": "30 s", "power_failure": "co"}
    run = dslnet.run(cabinet(*joins, failure, modems={"lines": ["l1", "l2"], "online": False}))
    kinds = "queued admitted left-queue showtime"
    assert log(run, "l2", kinds) == [(115, "queued"), (120, "left-queue"), (212, "showtime")]
    assert "1 join waited up to 5 s for a vectoring batch." in dslnet.describe(run).findings


def test_an_orderly_leave_is_free_and_a_pulled_plug_hurts_until_it_is_relearnt():
    orderly, pulled = (dslnet.run(cabinet({"at": "200 s", action: "l0"})) for action in ("leave", "unplug"))
    before_db = at(pulled, "l1", 199)["margin_db"]
    assert orderly.summary["lines"]["l1"]["errored_s"] == 0 < pulled.summary["lines"]["l1"]["errored_s"]
    assert at(pulled, "l1", 200)["margin_db"] < before_db - 10
    lost = [
        1 - at(pulled, "l1", t)["attainable_mbps"] / at(orderly, "l1", t)["attainable_mbps"] for t in (202, 203, 219)
    ]
    assert lost[0] > 5 * lost[1] > 0.001 > abs(lost[2])
    assert [at(pulled, "l1", time_s)["wci_verdict"] for time_s in (199, 201, 300)] == ["holds", "not-covered", "holds"]
    assert log(pulled, "l1", "uncovered-dip violation") == [(200, "uncovered-dip")]
    line = pulled.summary["lines"]["l1"]
    assert 2.5 <= line["verdict_s"]["not-covered"] <= 18.5
    assert line["least_headroom_mbps"] >= 0 == pulled.summary["wci"]["violations"]
    assert "not-covered" not in orderly.summary["lines"]["l1"]["verdict_s"]


def test_a_reflection_is_first_of_the_signal_and_then_of_the_crosstalk():
    keys = {"modems": {"algorithm": "static", "reflection": 0.5}, "tone_group": 1, "profile": {"tones": [[3478, 3478]]}}
    scenario = dslnet.load(cabinet({"at": "200 s", "unplug": "l0"}, lengths_m=[300] * 3, **keys))
    channel = dslnet.network(dslnet.load(scenario, {"vectoring": []})).channel()
    simulation = dslnet.Simulation(scenario)
    noises = []
    for time_s in (201, 210, 220):
        simulation.run_until(f"{time_s} s")
        noises.append(10 ** (simulation.line("l1").noise_dbm_hz / 10))
    sent = 10 ** ((simulation.line("l1").psd_dbm_hz + 140) / 10)  # over the background
    back = 0.25 * NEXT_PER_HZ_1_5 * channel.frequency_hz**1.5 * sent
    assert noises[0] / noises[2] - 1 == pytest.approx(back * channel.gain(0, 0), rel=1e-4)
    assert noises[1] / noises[2] - 1 == pytest.approx(back * 2 * channel.gain(0, 1), rel=1e-4)


def test_a_fork_goes_on_in_the_middle_of_a_reflection():
    simulation = dslnet.Simulation(dslnet.load(cabinet()))
    simulation.run_until("3 min")
    simulation.act({"unplug": "l0", "for": "1 min"})
    simulation.run_until("181 s")
    fork = simulation.fork()
    assert fork.line("l1").margin_db == simulation.line("l1").margin_db < 0
    for each in (simulation, fork):
        each.run_until("310 s")
    assert fork.line("l0").supported_mbps == simulation.line("l0").supported_mbps > 0


def test_a_reflection_ends_when_the_plug_is_back_and_spares_the_upstream():
    run = dslnet.run(cabinet({"at": "200 s", "for": "1.5 s", "unplug": ["l0", "l2"]}, direction="both"))
    down, up = ([at(run.one_way(way), "l1", t)["attainable_mbps"] for t in (199, 201, 202)] for way in ("down", "up"))
    assert down[1] < 0.9 * down[0] < 0.9 * down[2]
    assert up[0] <= up[1] == up[2]


def test_churn_pulls_its_share_of_the_plugs_and_switches_as_before():
    def events(share):
        churn = {"online": 0.7, "mean_session": "20 min", "disorderly": share}
        return dslnet.run(cabinet(churn=churn, duration="12 h", sample="1 h", tone_group=64, wci="off"))

    some, none = events(0.3), events(0)
    assert log(some, kinds="join leave") == log(none, kinds="join leave")
    assert not log(none, kinds="unplug")
    assert len(log(some, kinds="unplug")) / len(log(some, kinds="leave")) == pytest.approx(0.3, abs=0.12)


@pytest.mark.parametrize(
    "keys",
    [{}, {"smc": "isb"}, {"modems": [{"algorithm": "scale"}]}, {"vectoring": {"depth": "20 dB"}}, {"direction": "up"}],
)
def test_a_line_falls_out_and_comes_back(keys):
    change = {"lines": "l0", "vectored": False}
    scenario = cabinet({"at": "5 min", "for": "20 min", "set": change}, duration="45 min", sample="1 min") | keys
    run = dslnet.run(scenario)
    outside = scenario | {"modems": [*keys.get("modems", []), change]}
    for time_s, steady in ((1440, outside), (2700, scenario)):
        rows = {name: at(run, name, time_s) for name in run.summary["lines"]}
        assert sum(row["supported_mbps"] for row in rows.values()) == pytest.approx(sum(rates(steady).values()), 0.02)
        guarantees = {name: line.lower_mbps for name, line in dslnet.wci(steady).lines.items()}
        assert {name: row["wci_mbps"] for name, row in rows.items()} == pytest.approx(guarantees, rel=0.003)
    assert run.summary["wci"]["violations"] == 0
    assert log(run, "l0", "retrain") == ([] if "vectoring" in keys else [(1500, "retrain")])


def test_sleep_changes_nothing_while_small_steps_add_up():
    """Each step is under the deadband, and the outsider's crosstalk uses the same room."""
    churn = {"online": 0.6, "mean_session": "5 min", "disorderly": 0.1}
    vectoring = LINEAR | {"lines": [f"l{n}" for n in range(7)], "most_symbols": 512}
    scenario = cabinet(churn=churn, vectoring=vectoring, duration="1 h", sample="1 min", tone_group=64)
    scenario["topology"] = binder([*range(300, 650, 50), 60])
    assert same_tables(dslnet.run(scenario), dslnet.run(scenario | {"modems": {"sleep": False}}))


def test_the_smc_plans_for_the_members_that_are_up():
    modems = [{"target": "100 Mbps"}, {"lines": "l?", "online": False}, {"lines": "l0", "online": True}]
    vectoring = LINEAR | {"most_symbols": 16}
    run = dslnet.run(cabinet(modems=modems, vectoring=vectoring, smc="isb"))
    alone = rates(cabinet(lengths_m=[250], modems=modems[:1], smc="isb"))
    assert run.optimisations["objective_mbps"][-1].as_py() == pytest.approx(alone["l0"], rel=0.002)


def test_converge_times_the_learning_of_a_join():
    scenario = cabinet(lengths_m=[700] * 8, vectoring=LINEAR | {"learning": "1 s"}, record={"tolerance": 0.002})
    result = dslnet.converge(scenario, cause="join", trials=1)
    assert result.trials["converge_s"].to_pylist() == pytest.approx([(512 - 16) * SYNC_S])
    assert "A vectored line first takes 47 s to join its group" in str(result)


def test_keys_that_do_nothing_are_pointed_out():
    with pytest.warns(dslnet.InputWarning, match="takes the stages of its rule"):
        dslnet.run(cabinet(modems={"training": "5 s"}, duration="1 s"))
    with pytest.warns(dslnet.InputWarning, match="no rule of `vectoring` names"):
        dslnet.solve(cabinet({"at": "1 s", "set": {"vectored": False}}, vectoring=[]))
    with pytest.warns(dslnet.InputWarning, match="ADSL has no vectoring, but this rule vectors l3 all the same"):
        dslnet.solve(cabinet(modems={"lines": "l3", "profile": "adsl2+"}))


def test_the_cost_of_vectoring_does_not_fall_on_virtual_noise():
    modems = {"algorithm": "static", "virtual_noise": "-70 dBm/Hz"}
    alone_mbps = rates(cabinet(lengths_m=[300], modems=modems, vectoring=[]))["l0"]
    falls_out = {"at": "3 min", "set": {"lines": "l0", "vectored": False}}
    scenario = cabinet(falls_out, lengths_m=[300] * 12, modems=modems, duration="4 min", sample="2 min")
    run = dslnet.run(scenario)
    found_mbps = [rates(scenario)["l0"], *(at(run, "l0", time_s)["supported_mbps"] for time_s in (120, 240))]
    assert found_mbps == pytest.approx([alone_mbps] * 3, rel=1e-4)
