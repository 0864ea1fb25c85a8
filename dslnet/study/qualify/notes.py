"""What the verdicts rest on, in words."""

import statistics
from collections.abc import Collection

from dslnet.results.studies.qualify import QualifiedLine
from dslnet.scenario.keys.vectoring import Vectoring
from dslnet.scenario.model import Scenario
from dslnet.scenario.tables.circuits import ASSUMPTION
from dslnet.wording import and_list

# The median error against real lines, by equipment and direction, from the manual's table of them. Typical equipment
# is fitted to those lines, so its figures are those with each line left out of the fit.
MODEL_ERROR_PERCENT = {"typical": {"down": 18, "up": 14}, "ideal": {"down": 15, "up": 45}}


def caveats(scenario: Scenario, lines: Collection[QualifiedLine], draws: int) -> list[str]:
    """The few notes that a reader of any verdict needs."""
    notes = []
    if scenario.topology.circuits:
        given = " or among its other lines" if scenario.topology.other_lines else "; --other-lines adds the rest"
        notes.append(f"Verdicts hold only if every line of a cabinet is in the list{given}.")
    if scenario.crosstalk_model == "statistical":
        errors = MODEL_ERROR_PERCENT[scenario.resolved_profile().equipment]
        error = and_list(f"{errors[direction]} % {direction}stream" for direction in scenario.directions)
        rates = [own for line in lines for own in line.rates.values() if own.expected_mbps]
        spread = statistics.median([(own.high_mbps - own.low_mbps) / own.expected_mbps / 2 for own in rates] or [0])
        beside = f". The unknown crosstalk moves them by {100 * spread:.0f} % either way" if draws > 1 else ""
        notes.append(f"Real lines typically differ from these rates by {error}{beside}.")
    return notes


def assumptions(scenario: Scenario, vectoring: Collection[Vectoring], draws: int) -> list[str]:
    """All the others. `vectoring` has the rules of the scenario, of its what-if and of the upgrades."""
    profile = scenario.resolved_profile()
    if scenario.crosstalk_model == "statistical":
        expected = (
            f"The expected rate is the median of {draws} draws of the crosstalk; low and high are the 10th and 90th "
            "percentiles, and a product's chance is the share of draws that reach it."
        )
    else:
        expected = f"The crosstalk is {scenario.crosstalk_model}, so the expected rate has no spread."
    coupling = "" if scenario.topology.channel else ", even if every pair couples as badly as the worst 1 %"
    notes = [
        f"Every line is on, with no target or cap but a what-if's. The profile is {profile.base or 'your own'}, "
        f"on {profile.equipment} equipment.",
        expected,
        f"The guarantee bounds the attainable rate, whatever the others send within their limits{coupling}. "
        "A line may take less, for a target, the SMC's plan or a fixed rate. It does not cover faults, "
        "home wiring, or noise that the scenario lacks.",
        "A product is guaranteed if the guarantees reach it, and likely if the expected rates do.",
    ]
    if scenario.topology.circuits:
        notes.append(f"The table has no routes: {ASSUMPTION}.")
    if others := scenario.topology.other_lines:
        each = and_list(f"{lines:,} at {'each cabinet' if name == '*' else name}" for name, lines in others.items())
        notes.append(f"Other lines ({each}) are given the lengths and gauges of their cabinet's listed lines.")
    if any(rule.is_linear for rule in vectoring):
        notes.append(
            "Linear vectoring is assumed to remove the crosstalk among its lines, at its cost with all of them on. "
            "The guarantee does not cover the dips while a line joins or is unplugged, nor a line that falls out."
        )
    if depths_db := sorted({rule.depth_db for rule in vectoring if not rule.is_linear}):
        depths = and_list(f"{depth_db:g} dB" for depth_db in depths_db)
        notes.append(f"Vectoring is assumed to cancel {depths} of the crosstalk among the vectored lines of a cabinet.")
    return notes
