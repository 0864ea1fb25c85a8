"""The short table under a run's answer shows the lines and the figures that bear on that answer."""

import dslnet
from tests.helpers import binder


def brief(scenario):
    run = dslnet.run(scenario)
    return run.summary["lines"], str(dslnet.describe(run))


def shown(lines, printed):
    return {row.split()[0] for row in printed.splitlines() if row and row.split()[0] in lines}


def test_the_lines_that_are_called_slowest_are_the_slowest():
    churn = [{"online": 0.6, "mean_session": "2 h"}]
    lines, printed = brief({"topology": "cabinet", "profile": "adsl2+", "duration": "4 h", "churn": churn})
    ranked = sorted((name for name in lines if lines[name]["online_s"]), key=lambda name: lines[name]["usable_mbps"])
    assert "are slowest" in printed
    assert shown(lines, printed) == set(ranked[:6])


def test_a_line_that_was_never_on_is_not_called_slow():
    topology = binder([500 * number for number in range(1, 9)], "statistical")
    lines, printed = brief({"topology": topology, "duration": "5 min", "modems": [{"lines": "l7", "online": False}]})
    assert shown(lines, printed) == {f"l{number}" for number in range(1, 7)}


def test_the_line_that_pays_for_a_what_if_is_in_its_table():
    lines, printed = brief("new-rt-shaped")
    assert "new-6 loses most" in printed
    assert "new-6" in shown(lines, printed)


def test_an_answer_to_requirements_has_no_columns_of_a_step_that_it_does_not_name():
    _, printed = brief(dslnet.load("near-far", {"require": [{"lines": "far", "at_least": {"usable_mbps": 2.5}}]}))
    assert "Usable" in printed
    assert "Before" not in printed


def test_a_harmless_join_shows_the_lines_that_come_up_and_how_long_they_take():
    keys = {"profile": "vdsl2-17a", "duration": "10 min", "vectoring": {"model": "linear"}, "wci": "off"}
    script = {
        "modems": [{"lines": "park", "online": False}],
        "events": [{"at": "5 min", "join": "park", "spread": "30 s"}],
    }
    lines, printed = brief({"topology": "cabinet"} | keys | script)
    assert shown(lines, printed) == {f"park-{number}" for number in range(1, 7)}
    assert "the last is up after" in printed
