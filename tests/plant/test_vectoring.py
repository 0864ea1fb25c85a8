"""Linear vectoring in the steady state, against an exact precoder and canceller."""

import numpy as np
import pytest

import dslnet
from dslnet.plant.near_end import reflected_gains
from dslnet.plant.network import Network
from dslnet.provision.equipment import equip
from tests.helpers import binder, per_tone_w, rates

LINEAR = {"model": "linear"}


def cabinet(lengths_m, model="statistical", **keys):
    return {"topology": binder(lengths_m, model), "profile": "vdsl2-17a", "vectoring": LINEAR} | keys


def built(scenario):
    network = Network(dslnet.load(scenario))
    return network, network.build(network.lines)


def zero_forcing_mbps(scenario, members, step=6):
    """The members' rates under flat spectra, from the inverse of a channel with random phases, on every sixth tone."""
    network, group = built(scenario | {"vectoring": []})
    tones = np.arange(step // 2, len(group.channel.frequency_hz), step)
    equipment = [equip(network, group, n) for n in range(len(group.lines))]
    solved = dslnet.solve(scenario).lines.values()
    sent_w = np.array([per_tone_w(line.psd_dbm_hz) for line in solved]).T[tones]
    gains = group.channel.dense(tones)
    noise_w = group.background_w.T[tones, :members] + (gains[:, :members, members:] @ sent_w[:, members:, None])[..., 0]
    gains, sent_w = gains[:, :members, :members], sent_w[:, :members]
    channel = np.sqrt(gains) * np.exp(2j * np.pi * np.random.default_rng(1).random(gains.shape))
    direct = np.einsum("tii->ti", channel)
    if network.direction == "down":
        precoded_w = (np.abs(np.linalg.inv(channel / direct[:, :, None])) ** 2 @ sent_w[..., None])[..., 0]
        snr = np.abs(direct) ** 2 * sent_w / noise_w / (precoded_w / sent_w).max(axis=1, keepdims=True)
    else:
        snr = sent_w / (np.abs(np.linalg.inv(channel)) ** 2 @ noise_w[..., None])[..., 0]
    one = equipment[0]
    bits = np.minimum(np.log2(1 + snr / one.line.gap), one.line.max_bits)
    exact_mbps = bits.mean(axis=0) * len(group.channel.frequency_hz) * one.mbps_per_bit
    return exact_mbps, np.array([line.rate_mbps for line in solved])[:members]


@pytest.mark.parametrize("direction", ["down", "up"])
@pytest.mark.parametrize(
    ("profile", "longest_m", "model", "outsiders"),
    [
        ("vdsl2-17a", 600, "statistical", 0),
        ("vdsl2-35b", 400, "statistical", 0),
        ("vdsl2-17a", 600, "worst-case", 0),
        ("vdsl2-17a", 600, "statistical", 2),
    ],
)
def test_rates_are_those_of_exact_zero_forcing(direction, profile, longest_m, model, outsiders):
    members = 24 - outsiders
    scenario = cabinet(
        np.linspace(longest_m / 2, longest_m, 24),
        model,
        profile=profile,
        direction=direction,
        modems={"algorithm": "static"},
        vectoring=LINEAR | {"lines": [f"l{n}" for n in range(members)]},
    )
    exact_mbps, model_mbps = zero_forcing_mbps(scenario, members)
    assert model_mbps == pytest.approx(exact_mbps, rel=0.015)


@pytest.mark.parametrize("direction", ["down", "up"])
def test_the_factors_of_24_worst_case_lines_of_300_m(direction):
    profile = {"tones": [[3942, 3942]]}  # 17 MHz
    _, group = built(cabinet([300] * 24, "worst-case", profile=profile, direction=direction))
    assert group.cancellation.r(np.ones(24, dtype=bool)) == pytest.approx(0.0631, rel=2e-3)
    cost_db = 10 * np.log10(group.tones.real.direct / group.channel.direct)
    assert cost_db == pytest.approx(0.266 + 0.097, abs=0.002)
    assert not group.channel.coupling.any()


def test_upstream_each_line_bears_its_own_r_and_downstream_the_largest():
    costs = {}
    for direction in ("down", "up"):
        _, group = built(cabinet([100, 400, 400], "worst-case", direction=direction))
        costs[direction] = group.cancellation.r(np.ones(3, dtype=bool))[:, 0]
    assert costs["down"] / costs["down"].max() == pytest.approx([1, 1, 1])
    assert costs["up"] / costs["up"].max() == pytest.approx([200 / 500, 1, 1])


def test_outsiders_take_most_of_the_gain():
    """The median rate of the members, over a few binders, is about 148, 126, 95 and 75 Mbit/s."""
    for outsiders, expected_mbps in {0: 148, 1: 126, 4: 95, 12: 75}.items():
        members = [f"l{n}" for n in range(outsiders, 24)]
        found = []
        for seed in range(4):
            scenario = cabinet([400] * 24, modems={"algorithm": "static"}, tone_group=16)
            scenario["topology"] |= {"cable": "awg24", "crosstalk": {"model": "statistical", "seed": seed}}
            by_line = rates(scenario | {"vectoring": LINEAR | {"lines": members}})
            found += [by_line[name] for name in members]
        assert np.median(found) == pytest.approx(expected_mbps, rel=0.04)


@pytest.mark.parametrize(
    ("length_m", "is_quiet", "median_db", "worst_db"),
    [(300, False, 7.7, 19.5), (600, False, 0.1, 1.1), (300, True, 0.1, 1.3)],
)
def test_what_an_open_end_reflects_at_15_mhz(length_m, is_quiet, median_db, worst_db):
    rises_db = []
    for seed in range(6):
        scenario = cabinet([length_m] * 24, profile={"base": "vdsl2-17a", "tones": [[3478, 3478]]}, vectoring=[])
        scenario["topology"] |= {"cable": "awg24", "crosstalk": {"model": "statistical", "seed": seed}}
        network, group = built(scenario)
        sent_w = np.full((24, 1), per_tone_w(-60.0))
        for line in range(24):
            arriving_w = (
                group.channel.crosstalk_w(line, sent_w) if is_quiet else group.channel.direct[line] * sent_w[line]
            )
            noise_w = reflected_gains(network, group, line) * arriving_w
            rises_db.append(np.delete(10 * np.log10(1 + noise_w / group.background_w), line))
    assert np.median(rises_db) == pytest.approx(median_db, rel=0.1, abs=0.05)
    assert np.median(np.max(rises_db, axis=1)) == pytest.approx(worst_db, rel=0.1, abs=0.3)


def test_two_operators_groups_disturb_each_other_and_a_line_has_one_group():
    rules = [LINEAR, LINEAR | {"lines": ["l2", "l3"]}]
    _, group = built(cabinet([300] * 4, vectoring=rules))
    _, plain = built(cabinet([300] * 4, vectoring=[]))
    apart = np.kron([[0, 1], [1, 0]], np.ones((2, 2)))
    assert np.array_equal(group.channel.coupling, plain.channel.coupling * apart)


@pytest.mark.parametrize("rule", [LINEAR, {"depth": "20 dB"}])
def test_a_line_that_is_not_vectored_is_as_if_no_rule_named_it(rule):
    scenario = cabinet([200, 300, 400], tone_group=8)
    out = rates(scenario | {"vectoring": rule, "modems": {"lines": "l0", "vectored": False}})
    assert out == pytest.approx(rates(scenario | {"vectoring": rule | {"lines": ["l1", "l2"]}}))


@pytest.mark.parametrize("direction", ["down", "up"])
def test_a_measured_channel_costs_what_its_plant_does(direction, tmp_path):
    scenario = cabinet([150, 200, 300], "worst-case", direction=direction, tone_group=4)
    channel = dslnet.network(scenario | {"vectoring": []}).channel()
    np.savez(tmp_path / "c.npz", frequency_hz=channel.frequency_hz, gain=channel.dense(), lines=channel.lines)
    measured = scenario | {"topology": {"channel": str(tmp_path / "c.npz")}, "duration": "8 min"}
    measured["events"] = [
        {"at": "2 min", "for": "9 s", "unplug": "l0"},
        {"at": "4 min", "for": "9 s", "set": {"lines": "l1", "vectored": False}},
    ]
    assert rates(measured) == pytest.approx(rates(scenario), rel=1e-4)
    assert dslnet.solve(measured).vectoring.largest_r == pytest.approx(dslnet.solve(scenario).vectoring.largest_r, 0.01)
    last = dslnet.run(measured).samples.to_pylist()[-3:]
    assert {row["line"]: row["supported_mbps"] for row in last} == pytest.approx(rates(measured), rel=1e-3)


def test_next_is_not_cancelled():
    shared = {"base": "adsl", "down": {"tones": [[6, 255]]}}
    scenario = cabinet([3000] * 3, "worst-case", profile=shared, modems={"algorithm": "static"})
    assert rates(scenario | {"direction": "both"})["l0"] < 0.97 * rates(scenario)["l0"]


def test_qualify_costs_each_draw_by_its_own_couplings():
    scenario = cabinet(np.linspace(300, 600, 12), profile="vdsl2-35b", direction="both", tone_group=16)
    found = dslnet.qualify(scenario, "100/10", draws=1).lines
    assert {name: line["expected_mbps"] for name, line in found.items()} == pytest.approx(rates(scenario), rel=1e-3)


def test_results_name_their_vectoring_and_say_where_the_model_is_poor():
    mild = cabinet([300] * 4, tone_group=32, duration="70 s")
    strong = mild | {"topology": binder([300] * 4) | {"crosstalk": {"model": "worst-case", "coupling": "-30 dB"}}}
    for study in (dslnet.solve, dslnet.wci, dslnet.run):
        assert "Vectoring: linear." in str(study(mild))
        assert "too strong" not in str(study(mild))
        assert "(r is 0.28), so rates may be too high" in " ".join(str(study(strong)).split())
    assert "too strong" in " ".join(dslnet.qualify(strong, "100", draws=1).summary["assumptions"])
    assert dslnet.solve(mild | {"vectoring": {}}).summary["vectoring"]["models"] == ["25 dB"]
    assert "vectoring" not in dslnet.run(mild | {"vectoring": []}).summary


@pytest.mark.parametrize(
    ("rule", "cause"),
    [(LINEAR | {"depth": "30 dB"}, "no stated depth"), ({"learning": "1 s"}, "needs `model: linear`")],
)
def test_a_key_of_the_other_model_is_refused(rule, cause):
    with pytest.raises(dslnet.InputError, match=cause):
        dslnet.load(cabinet([300] * 2, vectoring=rule))


def test_r_counts_only_on_the_tones_that_a_line_can_use():
    """Lines of 2 km have nothing left at 17 MHz, where their r would be 0.4."""
    scenario = cabinet([2000] * 24, "worst-case", modems={"algorithm": "static"})
    network, group = built(scenario)
    line = equip(network, group, 0).line
    top_hz = line.frequency_hz[line.mask_w * group.tones.real.direct[0] > line.quiet_noise_w].max()
    solved = dslnet.solve(scenario)
    assert solved.vectoring.largest_r == pytest.approx(0.0631 * 2000 / 300 * (top_hz / 17e6) ** 2, rel=0.01)
    assert "too strong" not in str(solved)
