"""Traffic: the demand that is drawn or replayed, the share of it that goes unserved, and the energy at the port."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import dslnet
from dslnet.provision.demand import demand_of
from tests.helpers import binder, pair

VIDEOS = {"streams": {"rate": "5 Mbps", "mean_length": "30 min", "active": 0.5}}
HUM = {"repeat": "100 Hz", "length": "100 us"}
QUICK = {"wci": "off", "record": {"spectra_tones": 0}}


def wanted_mbps(scenario, times_s):
    """As [line, time]."""
    network = dslnet.network(scenario)
    demands = (demand_of(network, name) for name in network.lines)
    return np.array([each.rates_mbps[np.searchsorted(each.times_s, times_s, "right") - 1] for each in demands])


def crowd(*traffic, **keys):
    topology = binder([500])
    topology["lines"][0]["count"] = 400
    return {"topology": topology, "traffic": list(traffic)} | keys


def replaying(table, *rules, **keys):
    Path("usage.csv").write_text(table)
    return pair({"training": "0 s"}, *rules, traffic={"log": "usage.csv"}, **QUICK | keys)


def test_the_idle_time_and_the_unserved_shares_have_their_check_values():
    caps = [{"lines": f"l{n}", "max_rate": f"{mbps} Mbps"} for n, mbps in enumerate([4, 8, 12])]
    scenario = {"topology": binder([500] * 3), "profile": "adsl2+", "duration": "1000 d", "sample": "100 d"}
    scenario |= QUICK | {"modems": caps, "traffic": VIDEOS}
    lines = dslnet.run(scenario).summary["lines"].values()
    assert [line["unserved_share"] for line in lines] == pytest.approx([0.370, 0.105, 0.021], abs=0.004)
    assert [line["demand_mbps"] for line in lines] == pytest.approx([2.5] * 3, rel=0.03)
    assert (wanted_mbps(scenario, np.arange(0, 86_400_000, 3600)) == 0).mean() == pytest.approx(0.607, abs=0.006)


def test_the_number_of_streams_follows_its_curve_from_the_start_with_no_lag():
    curve = {"06:00": 0, "12:00": 8, "13:00": 1}  # the fall is faster than streams of 3 h would end
    rule = {"streams": {"rate": "1 Mbps", "mean_length": "3 h", "active": curve}}
    numbers = wanted_mbps(crowd(rule, start="09:00"), 3600 * np.array([0, 3, 3.5, 4, 21, 22.5]))
    assert numbers.mean(axis=0) == pytest.approx([4, 8, 4.5, 1, 0, 2], abs=0.35)
    assert numbers.var(axis=0) == pytest.approx([4, 8, 4.5, 1, 0, 2], rel=0.25)


def test_the_last_rule_holds_for_each_day():
    weekend = {"days": "weekend", "streams": [{"rate": "1 Mbps", "active": 1}, {"rate": "2 Mbps", "active": 3}]}
    scenario = crowd(VIDEOS, weekend, start="2026-03-06 00:00", duration="4 d")
    means = wanted_mbps(scenario, 86_400 * np.array([0.999, 1.001, 2.999, 3.001])).mean(axis=0)
    assert means == pytest.approx([2.5, 7, 7, 2.5], abs=0.5)


def test_the_residential_preset_has_the_mean_that_it_states():
    means = wanted_mbps(crowd({"streams": "residential"}, duration="4 d"), np.arange(0, 4 * 86_400, 1800))
    assert means.mean() == pytest.approx(1.40, rel=0.03)


def test_draws_depend_on_the_line_alone():
    times_s = np.arange(0, 86_400, 60)
    both = wanted_mbps({"topology": binder([500, 900]), "traffic": VIDEOS}, times_s)
    faster = {"lines": "l1", "streams": VIDEOS["streams"] | {"rate": "15 Mbps"}}
    other = {"topology": binder([700, 300, 100]), "traffic": [VIDEOS, faster], "duration": "3 d"}
    assert (wanted_mbps(other, times_s)[:2] == both * [[1], [3]]).all()
    assert (both[0] != both[1]).any()


@pytest.mark.parametrize(
    "table",
    [
        "time,line,Rate (kbit/s)\n10 min,far,2000\n15 min,far,\n20 min,FAR,0\n",
        "line,start,end,rate\nfar,10 min,20 min,1.5 Mbps\nfar,00:10,00:20,500 kbps\n",
    ],
)
@pytest.mark.parametrize(
    ("event", "share"),
    [
        ({"cut": "feeder"}, 0.75 + 0.25 * 0.2),
        ({"impulse": HUM}, 0.75 + 0.25 * 0.2),
        ({"leave": "far"}, 0.75),
    ],
)
def test_a_table_is_replayed_and_outages_and_errors_serve_nothing(table, event, share):
    scenario = replaying(table, {"max_rate": "0.5 Mbps"}, events=[{"at": "12 min", "for": "2 min", **event}])
    lines = dslnet.run(scenario).summary["lines"]
    assert (lines["far"]["unserved_share"], lines["near"]["unserved_share"]) == (pytest.approx(share), None)


def test_a_stored_run_keeps_its_table_and_its_preset():
    scenario = replaying("time,line,rate\n0 s,far,90 Mbps\n")
    scenario["traffic"] = [{"streams": "business"}, scenario["traffic"]]
    run = dslnet.run(scenario, out="kept")
    Path("usage.csv").unlink()
    stored = dslnet.open_run(shutil.copytree("kept", "moved"))
    assert dslnet.run(stored.scenario).summary["lines"] == run.summary["lines"]
    assert "on the worst, far, it is" in dslnet.describe(stored).answer


def test_traffic_flows_downstream_unless_it_says_otherwise_and_changes_no_rate():
    plain = pair(profile="adsl", direction="both", **QUICK)
    up = {"lines": "near", "direction": "up", "streams": {"rate": "9 Mbps", "active": 9}}
    run = dslnet.run(plain | {"traffic": [VIDEOS, up], "require": {"at_most": {"unserved_share": "100 %"}}})
    far, near = run.summary["lines"].values()
    assert (far["up"]["demand_mbps"], far["up"]["port_energy_j"]) == (None, None)
    assert near["up"]["unserved_share"] > 0.9
    assert run.summary["requirements"]["met"]
    assert run.samples.equals(dslnet.run(plain).samples)


@pytest.mark.parametrize(("power_dbm", "driver_w"), [(20.4, 0.940), (14.5, 0.575), (10.4, 0.434)])
def test_the_line_driver_has_its_check_values(power_dbm, driver_w):
    rule = {"algorithm": "static", "power": f"{power_dbm} dBm", "training": "0 s", "port_power": {"base": "0 W"}}
    line = dslnet.run(pair(rule, **QUICK)).summary["lines"]["far"]
    assert line["port_energy_j"] / 1800 == pytest.approx(driver_w, abs=0.002)


@pytest.mark.parametrize(("profile", "port_w", "base_w"), [("adsl2+", 1.2, 0.26), ("vdsl2-17a", 1.7, 1.125)])
def test_a_port_draws_its_base_while_the_line_is_off_and_nothing_in_a_power_failure(profile, port_w, base_w):
    events = [{"at": "100 s", "leave": "l0"}, {"at": "300 s", "power_failure": "co"}]
    scenario = {"topology": binder([500]), "profile": profile, "duration": "500 s", "events": events} | QUICK
    rule = {"algorithm": "static", "training": "0 s"}
    counted, plain = (dslnet.run(scenario | {"modems": rule | more}) for more in ({"port_power": "on"}, {}))
    assert counted.summary["lines"]["l0"]["port_energy_j"] == pytest.approx(100 * port_w + 200 * base_w, rel=0.005)
    assert plain.summary["lines"]["l0"]["port_energy_j"] is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"traffic": {"lines": "far"}}, "the key 'streams' is missing"),
        ({"traffic": {"streams": "residental"}}, "residential"),
        ({"traffic": {"streams": {"rate": "-5 Mbps", "active": 1}}}, "must not be negative"),
        ({"traffic": {"streams": {"rate": "900 Gbps", "active": 1}}}, "over the limit"),
        ({"traffic": {"streams": {"rate": "5 Mbps", "active": -1}}}, "not a mean number of streams"),
        ({"traffic": {"streams": {"rate": "5 Mbps", "active": math.nan}}}, "not a mean number of streams"),
        ({"traffic": {"streams": {"rate": "5 Mbps", "active": 999, "mean_length": "1 s"}}}, "streams a line"),
        ({"traffic": VIDEOS | {"days": "weekend"}}, "need a `start` with a date"),
        ({"traffic": VIDEOS | {"lines": "fra"}}, "far"),
        ({"require": {"at_most": {"unserved_share": 0.1}}}, "without `traffic`"),
        ({"traffic": VIDEOS, "require": {"at_most": {"unserved_share": 5}}}, "not a share"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(dslnet.InputError, match=message):
        dslnet.run(pair() | keys)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1 min,far,-2 Mbps", "usage.csv:2.*must not be negative"),
        ("1 min,far,2", "needs a unit"),
        ("1 min,fra,2 Mbps", "usage.csv:2.*far"),
        ("1 min,far,2 Mbps\n60 s,far,1 Mbps", "has a rate for this time already"),
    ],
)
def test_bad_tables_are_refused(rows, message):
    with pytest.raises(dslnet.InputError, match=message):
        dslnet.run(replaying(f"time,line,rate\n{rows}\n"))


def test_a_comparison_pools_the_demand():
    scenario = replaying("time,line,rate\n0 s,far,1.5 Mbps\n0 s,near,6 Mbps\n")
    spared = scenario | {"name": "spared", "modems": [*scenario["modems"], {"lines": "near", "power": "0 dBm"}]}
    comparison = dslnet.compare([scenario, spared])
    for label, run in comparison.runs.items():
        unserved_mbps = sum(line["unserved_share"] * line["demand_mbps"] for line in run.summary["lines"].values())
        assert comparison.summary["groups"]["all lines"][label]["unserved_share"] == pytest.approx(unserved_mbps / 7.5)
    assert "Unserved" in str(comparison)


def test_a_table_s_directions_are_kept_apart():
    table = "line,start,end,direction,rate\nfar,0 s,15 min,Downstream,4 Mbps\nfar,0 s,30 min,up,0.1 Mbps\n"
    rules = [{"log": "usage.csv", "direction": way} for way in ("down", "up")]
    run = dslnet.run(replaying(table, profile="adsl2+", direction="both") | {"traffic": rules})
    found = [run.one_way(way).summary["lines"]["far"]["demand_mbps"] for way in ("down", "up")]
    assert found == pytest.approx([2, 0.1])
    with pytest.raises(dslnet.InputError, match=r"usage.csv:3: direction: unknown direction 'in'"):
        dslnet.run(replaying(table.replace("up", "in")))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"traffic": VIDEOS | {"direction": "up"}}, "only the downstream is simulated"),
        ({"modems": {"port_power": "on"}, "direction": "up"}, "`port_power` counts no energy"),
        ({"events": {"at": "1 s", "set": {"port_power": "on"}}}, "the energy at the ports is not counted"),
        ({"events": {"at": "1 s", "set": {"low_power": "on"}}, "modems": {"port_power": "on"}}, "never wake"),
    ],
)
def test_keys_that_do_nothing_are_pointed_out(keys, message):
    with pytest.warns(dslnet.InputWarning, match=message):
        dslnet.run(pair(duration="1 s", profile="adsl2+") | keys)


@pytest.mark.parametrize(("ways", "first"), [(["down"], "Downstream"), (["down", "up"], "Upstream")])
def test_the_direction_with_traffic_and_then_the_one_that_serves_least_is_told_first(ways, first):
    traffic = [{"direction": way, "streams": {"rate": "0.5 Mbps", "active": 4}, "lines": "near"} for way in ways]
    run = dslnet.run(pair({"training": "0 s"}, profile="adsl2+", direction="both", traffic=traffic))
    assert dslnet.describe(run).answer.startswith(first)
