"""What a finding states is what the tables hold, and the answer is short."""

import contextlib
import io
from collections import Counter

import pytest

from dslnet.cli.printing import print_result
from dslnet.report.answers.run import Rates
from dslnet.report.answers.step import MainStep
from dslnet.report.answers.step_waits import Wait
from dslnet.report.answers.trouble import WorstTrouble
from dslnet.report.findings import convergence, errors, guarantees, service
from dslnet.report.findings.errors import ErrorCause
from dslnet.report.findings.step_parts import StepRetrains, WorstMoment
from dslnet.report.findings.steps import StepStory
from dslnet.report.kinds import presenter_of
from dslnet.results.run.effects import Fate
from tests.helpers import assert_short


def near(value):
    return pytest.approx(value, rel=1e-6, abs=1e-6)


class Tables:
    """One direction of a run, as plain rows."""

    def __init__(self, run):
        self.lines = run.summary["lines"]
        self.violations = run.summary["wci"]["violations"]
        self.events, self.effects, self.episodes = (
            table.to_pylist() for table in (run.events, run.effects, run.episodes)
        )

    def logged(self, kind):
        return [event for event in self.events if event["kind"] == kind]

    def step(self, time_s):
        return {row["line"]: row for row in self.effects if row["time_s"] == time_s}

    def of_every_line(self, figure):
        return [line[figure] for line in self.lines.values()]


def _errored_in_showtime_s(line):
    """At least so many. An outage of under ten seconds makes no line unavailable, so it counts as severely errored."""
    return line["errored_s"] - min(line["severely_errored_s"], line["unavailable_s"])


def _check_seconds(stated, line):
    assert (stated.errored_s, stated.uas_s) == (line["errored_s"], line["uas_s"])
    counted_s = dict(zip(ErrorCause, ("impulse_errored_s", "margin_errored_s", "unavailable_s"), strict=True))
    assert all(seconds == line[counted_s[cause]] > 0 for cause, seconds in stated.by_cause_s.items())


def _check_fates(fates, rows):
    for fate, shift, _ in fates:
        own = [rows[line] for line in shift.who.lines]
        kind = "usable_" if fate is Fate.RESENDS else ""
        assert shift.before_mbps == near(sum(row[f"{kind}before_mbps"] for row in own) / len(own))
        assert shift.after_mbps == near(sum(row[f"{kind}after_mbps"] for row in own) / len(own))
        if fate is Fate.GAINS:
            assert all(row["usable_after_mbps"] > 0.4 * row["after_mbps"] > 0.4 * row["before_mbps"] for row in own)
        if fate is Fate.LOSES:
            assert all(row["after_mbps"] < row["before_mbps"] for row in own)


def _check_main_step(step, tables):
    rows = tables.step(step.time_s)
    _check_fates(step.fates, rows)
    if step.drops:
        assert 0 < step.drops.retrains <= sum(rows[line]["retrains"] for line in step.drops.who.lines)
    if step.dip:
        assert step.dip.shift.after_mbps == near(rows[step.dip.shift.who.lines[0]]["worst_mbps"])
    if step.errored:
        assert step.errored.errored_s == near(rows[step.errored.line]["errored_s"])
    if step.waited and step.waited.what is Wait.RECOVERED:
        assert step.waited.after_s == near(max(rows[line]["recovery_s"] for line in step.waited.who.lines))
    elif step.waited and step.waited.after_s is not None:
        kind = {Wait.ON_TARGET: "target-met", Wait.ALL_UP: "showtime"}.get(step.waited.what)
        times_s = [event["time_s"] - step.time_s for event in tables.logged(kind)]
        assert near(step.waited.after_s) in (times_s if kind else [row["converge_s"] for row in tables.episodes])
    elif step.waited:
        assert not any(tables.lines[line]["under_target_s"] == 0 for line in step.waited.who.lines)


def _check_story(story, tables):
    rows = tables.step(story.time_s)
    _check_fates(story.fates, rows)
    for part in story.parts:
        if isinstance(part, WorstMoment):
            assert part.worst_mbps == near(rows[part.lines[0]]["worst_mbps"])
        if isinstance(part, StepRetrains):
            assert part.retrains <= sum(row["retrains"] for row in rows.values())
        if isinstance(part, errors.Errors):
            assert all(own.uas_s == near(rows[line]["uas_s"]) for line, own in part.seconds.items())


def _check(finding, tables):
    lines = tables.lines
    match finding:
        case MainStep():
            _check_main_step(finding, tables)
        case StepStory():
            _check_story(finding, tables)
        case Rates():
            rates = [line["mean_rate_mbps"] for line in lines.values() if line["showtime_s"]]
            assert (finding.slowest_mbps, finding.fastest_mbps) == (min(rates), max(rates))
        case WorstTrouble():
            assert finding.retrains == lines[finding.lines[0]]["retrains"]
            _check_seconds(finding.seconds, lines[finding.lines[0]])
        case errors.Errors():
            for name, seconds in finding.seconds.items():
                _check_seconds(seconds, lines[name])
        case errors.NoErrors():
            assert max(tables.of_every_line("errored_s") + tables.of_every_line("uas_s")) < 0.5
        case errors.OnlyOutages():
            assert all(
                lines[name]["unavailable_s"] > 0 and _errored_in_showtime_s(lines[name]) < 0.5 for name in finding.lines
            )
        case service.Retrains():
            assert finding.by_line == {name: line["retrains"] for name, line in lines.items() if line["retrains"]}
            stated = Counter()
            for why, times in finding.by_reason.items():
                stated[why.reason.value] += times
            assert stated == Counter(event["reason"] for event in tables.logged("retrain"))
        case service.NoRetrains():
            assert not tables.logged("retrain")
        case service.TargetsMissed():
            for name, share in finding.shares.items():
                assert share * lines[name]["showtime_s"] == near(lines[name]["under_target_s"])
        case service.TargetsMet():
            assert False not in tables.of_every_line("target_met")
        case service.FailedToTrain():
            assert set(finding.lines) == {event["line"] for event in tables.logged("train-failed")}
        case service.ManagementMoves():
            assert (finding.down, finding.up) == (len(tables.logged("step-down")), len(tables.logged("step-up")))
        case guarantees.GuaranteesHeld():
            assert tables.violations == 0
        case convergence.ListedTimes():
            assert all(each.converge_s in [row["converge_s"] for row in tables.episodes] for each in finding.episodes)
        case convergence.SteadyAtOnce():
            assert finding.disturbances <= sum(row["converge_s"] == 0 for row in tables.episodes)


def findings_state_what_the_tables_hold(case):
    presenter = presenter_of(case.usual)
    for direction, side in presenter.sides.items():
        tables = Tables(case.usual.one_way(direction))
        for finding in (*presenter.answer_of(side), *presenter.find(side)):
            _check(finding, tables)


def lost_seconds_add_up_by_cause(case):
    """An errored second inside an unavailable time counts as unavailable, and keeps its cause."""
    for direction in case.usual.scenario.directions:
        for line in case.usual.one_way(direction).summary["lines"].values():
            caused_s = line["impulse_errored_s"] + line["margin_errored_s"]
            assert _errored_in_showtime_s(line) <= caused_s + 1e-5
            assert line["usable_mbps"] <= line["delivered_mbps"] + 1e-9


def the_answer_is_short(case):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        print_result(case.usual, details=False)
    assert_short(printed.getvalue())


LAWS = [findings_state_what_the_tables_hold, lost_seconds_add_up_by_cause, the_answer_is_short]
