import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dslnet.dsm.balancing import Problem, TooLargeError, balance, fits_osb, solve

CO, RT = (0.0, 5.0), (4.0, 7.0)  # where a line begins and ends, in km
both_bit_rules = pytest.mark.parametrize("integer", [True, False], ids=["whole", "continuous"])
both_methods = pytest.mark.parametrize("method", ["osb", "isb"])
seeds = given(st.integers(0, 2**32))


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


def binder(spans_km, integer=True, tones=224, weight=1.0, target_bits=0.0, mask_w=1.0, max_bits=15.0):
    """ADSL lines on a cable that loses 20 dB per km and root MHz."""
    start, end = np.array(spans_km).T
    mhz = np.linspace(0.14, 1.1, tones)[:, None, None]
    shared_km = np.maximum(np.minimum.outer(end, end) - np.maximum.outer(start, start), 0.0)
    coupling = np.where(np.eye(len(end), dtype=bool), 1.0, 10**-4.5 * mhz**2 * shared_km)
    gain = coupling * 10 ** (-2.0 * np.sqrt(mhz) * np.abs(end[:, None] - start))
    ones = np.ones(len(end))
    return Problem(
        gain_at=gain.__getitem__,
        noise_w=np.full((len(end), tones), 4.3e-14),
        gap=19.0 * ones,
        budget_w=0.11 * tones / 224 * ones,
        mask_w=np.ones((len(end), tones)) * mask_w,
        max_bits=max_bits * ones,
        weight=weight * ones,
        target_bits=target_bits * ones,
        integer=integer,
    )


def scrambled(seed, lines, tones, integer):
    """Strong random crosstalk, with every limit different and some tones forbidden."""
    random = np.random.default_rng(seed)
    gain = 10 ** random.uniform(-2.5, 0.0, (tones, lines, lines))
    gain[:, np.arange(lines), np.arange(lines)] = random.uniform(0.5, 2.0, (tones, lines))
    targeted = random.random(lines) < 0.3
    return Problem(
        gain_at=gain.__getitem__,
        noise_w=10 ** random.uniform(-2.0, -0.5, (lines, tones)),
        gap=random.uniform(1.0, 2.0, lines),
        budget_w=random.uniform(0.3, 2.0, lines),
        mask_w=random.choice([0.0, 0.3, 0.6, 5.0, 5.0], (lines, tones)),
        max_bits=random.integers(1, 4, lines) * 1.0 if integer else random.choice([2.0, 60.0], lines),
        weight=random.uniform(0.1, 1.0, lines) * ~targeted,
        target_bits=random.integers(1, 2 * tones, lines) * 1.0 * targeted,
        integer=integer,
    )


def floors(problem, power_w):
    """The noise floors [..., line, tone], referred to the transmitters."""
    gain = problem.gain_at(np.arange(problem.tone_count))
    crosstalk_w = np.einsum("tvd,...dt->...vt", gain * (1 - np.eye(problem.line_count)), power_w)
    return problem.gap[:, None] * (problem.noise_w + crosstalk_w) / np.einsum("tnn->nt", gain)


def tone_bits(problem, power_w):
    bits = np.minimum(np.log2(1 + power_w / floors(problem, power_w)), problem.max_bits[:, None])
    return np.floor(bits + 1e-9) if problem.integer else bits


def solved(problem, method, **options):
    """Solve, and check what holds for every solution."""
    solution = balance(problem, method, **options)
    assert np.all((solution.power_w >= 0) & (solution.power_w <= problem.mask_w))
    assert np.all(solution.power_w.sum(axis=1) <= problem.budget_w)
    assert solution.bits == pytest.approx(tone_bits(problem, solution.power_w).sum(axis=1))
    assert solution.objective_bits == pytest.approx(problem.weight @ solution.bits)
    assert solution.missed == tuple(np.flatnonzero(solution.bits < problem.target_bits - 1e-9))
    assert (solution.upper_bound_bits is None) == (solution.method == "isb")
    return solution


def brute_force(problem, choices_w):
    """The best objective of any one candidate [candidate, line] per tone; None if none is feasible."""
    picks = np.array(list(itertools.product(*(range(len(choices)) for choices in choices_w))))
    power_w = np.stack([choices[pick] for choices, pick in zip(choices_w, picks.T, strict=True)], axis=2)
    bits = tone_bits(problem, power_w).sum(axis=2)
    feasible = np.all((power_w.sum(axis=2) <= problem.budget_w) & (bits >= problem.target_bits), axis=1)
    return (bits[feasible] @ problem.weight).max() if feasible.any() else None


def whole_bit_choices(problem, tone):
    gain = problem.gain_at(np.array([tone]))[0]
    direct = np.diag(np.diag(gain))
    choices_w = []
    for bits in itertools.product(*(range(int(cap) + 1) for cap in problem.max_bits)):
        needed = problem.gap * (2.0 ** np.array(bits) - 1)
        power_w = np.linalg.solve(direct - needed[:, None] * (gain - direct), needed * problem.noise_w[:, tone])
        power_w *= needed > 0
        if np.all((power_w >= 0) & (power_w <= problem.mask_w[:, tone])):
            choices_w.append(power_w)
    return np.array(choices_w)


def iterative_water_filling(problem):
    """IWF's spectra; with whole bits each line takes its cheapest bits."""
    power_w = np.zeros_like(problem.noise_w)
    for line in list(range(problem.line_count)) * 15:
        floor_w, budget_w = floors(problem, power_w)[line], problem.budget_w[line]
        if problem.integer:
            cost_w = np.outer(2.0 ** np.arange(15), floor_w).ravel()
            order = np.argsort(cost_w)
            taken = order[np.cumsum(cost_w[order]) <= budget_w] % len(floor_w)
            power_w[line] = (2.0 ** np.bincount(taken, minlength=len(floor_w)) - 1) * floor_w
        else:
            level_w = np.min((budget_w + np.cumsum(np.sort(floor_w))) / np.arange(1, len(floor_w) + 1))
            power_w[line] = np.maximum(level_w - floor_w, 0.0)
    return power_w


def mixed_spans(lines):
    return [(0.0, 3.0 + 0.1 * line) if line % 2 else (2.0, 3.0 + 0.1 * line) for line in range(lines)]


@pytest.mark.parametrize(("lines", "tones"), [(1, 4), (2, 4), (3, 3)])
@examples(40)
@seeds
def test_whole_bit_osb_equals_brute_force(lines, tones, seed):
    problem = scrambled(seed, lines, tones, integer=True)
    optimum = brute_force(problem, [whole_bit_choices(problem, tone) for tone in range(tones)])
    solution = solved(problem, "osb")
    assert bool(solution.missed) == (optimum is None)
    if optimum is not None:
        assert solution.objective_bits == pytest.approx(optimum)
        assert solution.upper_bound_bits == pytest.approx(optimum)


@pytest.mark.parametrize(("lines", "tones", "levels"), [(2, 1, 100), (3, 1, 25), (2, 2, 12)])
@examples(25)
@seeds
def test_the_continuous_bound_holds_for_any_grid(lines, tones, levels, seed):
    problem = scrambled(seed, lines, tones, integer=False)
    shares = np.array(list(itertools.product([0.0, *np.geomspace(0.01, 1.0, levels)], repeat=lines)))
    limit_w = np.minimum(problem.mask_w.T, problem.budget_w)
    optimum = brute_force(problem, [shares * limit for limit in limit_w])
    assert solved(problem, "osb").upper_bound_bits >= (optimum or 0.0) - 1e-9


@both_bit_rules
@examples(25)
@seeds
def test_isb_never_passes_the_bound(integer, seed):
    problem = scrambled(seed, 4, 20, integer)
    local = solved(problem, "isb")
    assert local.missed or local.objective_bits <= solved(problem, "osb").upper_bound_bits + 1e-9


@both_bit_rules
@pytest.mark.parametrize(
    ("spans_km", "options"),
    [
        ([CO, RT], {"weight": [0.6, 0.4]}),
        ([CO, RT], {"weight": [0, 1], "target_bits": [500, 0]}),
        ([CO, RT], {"weight": [1, 0.1], "target_bits": [0, 2000]}),
        ([CO, RT, (0, 4)], {"mask_w": 4.3e-4}),
        ([CO, RT, (0, 4), (3, 6)], {}),
        ([CO, CO, RT, RT], {"weight": [0, 0, 1, 1], "target_bits": [500, 500, 0, 0]}),
        ([(0, 3)] * 2, {}),
        ([(0, 1)] * 3, {"max_bits": 60}),
        ([(0, 3)] * 4, {}),
        ([(0, 3)] * 4, {"weight": [0, 0, 1, 1], "target_bits": [2000, 1500, 0, 0]}),
    ],
)
def test_osb_is_close_to_its_bound(spans_km, options, integer):
    solution = solved(binder(spans_km, integer, **options), "osb")
    assert (solution.method, solution.restricted, solution.missed) == ("osb", False, ())
    assert solution.objective_bits <= solution.upper_bound_bits <= 1.005 * solution.objective_bits


@both_bit_rules
@both_methods
@pytest.mark.parametrize("spans_km", [[CO, RT], [(0, 3)] * 10, mixed_spans(12)], ids=["co-rt", "alike", "mixed"])
def test_balancing_is_as_good_as_iwf(spans_km, method, integer):
    problem = binder(spans_km, integer, tones=56)
    selfish = tone_bits(problem, iterative_water_filling(problem)).sum()
    assert solved(problem, method).objective_bits >= 0.999 * selfish


@both_bit_rules
@both_methods
def test_without_weights_the_targets_are_met_with_little_power(method, integer):
    problem = binder([CO, RT], integer, weight=0.0, target_bits=[300, 1200])
    solution = solved(problem, method)
    assert solution.bits == pytest.approx([300, 1200], rel=0.01)
    assert not solution.missed
    assert solution.power_w.sum() < 0.05 * problem.budget_w.sum()


@both_bit_rules
@both_methods
def test_an_impossible_target_is_named_and_the_possible_one_is_met(method, integer):
    problem = binder([CO, RT, (0, 3)], integer, weight=[0, 1, 0], target_bits=[9000, 0, 500])
    solution = solved(problem, method)
    assert solution.missed == (0,)
    assert solution.bits[0] > 0.9 * solved(binder([CO], integer), "osb").bits[0]


@both_bit_rules
def test_identical_lines_share_a_spectrum_on_request(integer):
    solution = solved(binder([CO, RT] * 4, integer), "osb", share_identical=True)
    assert solution.restricted
    assert np.array_equal(solution.power_w[:2], solution.power_w[6:])
    assert solution.upper_bound_bits <= 1.005 * solution.objective_bits


def test_lines_that_share_only_for_size_round_their_bits_apart():
    problem = binder([CO, RT] * 4)
    shared, apart = solved(problem, "osb", share_identical=True), solved(problem, "osb")
    assert (apart.method, apart.restricted) == ("osb", True)
    assert shared.objective_bits < apart.objective_bits < apart.upper_bound_bits


def test_lines_that_differ_on_one_tone_are_not_identical():
    problem = binder([(0, 3)] * 2)
    problem.gain_at(slice(None))[1, 0, 1] *= 2
    assert not solved(problem, "osb", share_identical=True).restricted


def test_a_large_group_falls_back_or_is_refused():
    problem = binder(mixed_spans(9))
    assert not fits_osb(problem)
    assert fits_osb(binder([CO, RT] * 20))
    assert solved(problem, "osb").method == "isb"
    with pytest.raises(TooLargeError, match="9 lines"):
        balance(problem, "osb", fall_back=False)


@both_bit_rules
def test_grouped_tones_keep_masks_and_targets(integer, monkeypatch):
    notched_w = np.where((np.arange(224) + np.arange(8)[:, None] % 2 * 30) % 101 < 9, 0.0, 1.0)
    problem = binder(mixed_spans(8), integer, mask_w=notched_w, weight=[0] + [1] * 7, target_bits=[900] + [0] * 7)
    exact = solved(problem, "isb")
    monkeypatch.setattr(solve, "MAX_ISB_COUPLINGS", 8 * 8 * 56)
    grouped = solved(problem, "isb")
    assert not grouped.missed
    assert grouped.objective_bits > 0.95 * exact.objective_bits


@both_bit_rules
@pytest.mark.parametrize(("method", "lines"), [("osb", 3), ("isb", 10)])
def test_a_warm_start_survives_joins_and_leaves(method, lines, integer):
    spans_km, names = mixed_spans(lines + 1), [f"line-{line}" for line in range(lines + 1)]
    warm = pickle.loads(pickle.dumps(balance(binder(spans_km[:-1], integer), method, names=names[:-1]).warm))
    problem = binder(spans_km[1:], integer)
    resumed = solved(problem, method, names=names[1:], warm=warm)
    assert resumed.objective_bits > 0.99 * balance(problem, method).objective_bits
    assert np.array_equal(resumed.power_w, balance(problem, method, names=names[1:], warm=warm).power_w)


def test_a_coarse_grid_loosens_the_bound_but_keeps_it_valid():
    problem = binder([CO, RT], integer=False)
    assert solved(replace(problem, grid_db=20.0), "osb").upper_bound_bits > solved(problem, "osb").objective_bits


def test_the_result_is_no_worse_than_the_start():
    problem = binder([CO, RT, (0, 4), (3, 6)])
    optimal = balance(problem, "osb")
    assert solved(problem, "isb", start_w=optimal.power_w).objective_bits >= optimal.objective_bits


@both_bit_rules
@both_methods
@pytest.mark.parametrize("field", ["budget_w", "mask_w", "max_bits", "weight"])
@pytest.mark.parametrize("lines", [slice(1), slice(None)], ids=["one", "all"])
def test_a_line_with_nothing_to_send_stays_silent(lines, field, method, integer):
    problem = binder([CO, RT], integer, tones=16)
    getattr(problem, field)[lines] = 0.0
    assert not solved(problem, method).power_w[lines].any()


@pytest.mark.parametrize(
    "change", [{"weight": np.array([1.0, -1.0])}, {"gap": np.ones(3)}, {"mask_w": np.full((2, 224), np.inf)}]
)
def test_bad_input_is_refused_by_name(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        replace(binder([CO, RT]), **change)
