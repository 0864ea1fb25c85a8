"""What a run's page shows of one direction, section by section."""

from statistics import fmean

from dslnet.report.answers.run import Subject
from dslnet.report.findings.caveats import GUARANTEE_NOTE, UNAVAILABLE_RULE
from dslnet.report.findings.convergence import span
from dslnet.report.render.page import Section, View
from dslnet.report.run import line_sections, overview
from dslnet.report.run.day_chart import hours_section
from dslnet.report.run.episodes import episode_sections
from dslnet.report.run.line_series import LineSeries
from dslnet.report.run.line_table import page_lines_table
from dslnet.report.run.plant import plant_section
from dslnet.report.run.script import baseline_sections, effects_sections, events_sections, most_affected
from dslnet.report.run.traffic import traffic_sections, traffic_tiles
from dslnet.results.run.run import RunSide
from dslnet.results.statistics import totals_over_time
from dslnet.wording import count

# The charts that show an answer, by their names, the best first.
_LEADS = {
    Subject.BASELINE: ("scores",),
    Subject.TROUBLE: ("rates", "line"),
    Subject.STEP: ("rates",),
    Subject.TRAFFIC: ("resting", "unserved", "rates"),
    Subject.CHURN: ("hours",),
    Subject.RATES: ("rates", "reach"),
}


def run_view(
    run: RunSide, subject: Subject = Subject.RATES, line: str | None = None, time_s: float | None = None
) -> View:
    """The first section shows the `subject` of the answer. `line` and `time_s` choose what the others open on."""
    view = View(tiles=_tiles(run))
    times_s, lines_on, rate_mbps = totals_over_time(run.sample_parts())
    lines = line_sections.detailed_lines(run, [*filter(None, [line]), *most_affected(run)], len(times_s))
    has_rates = len(times_s) and any(run.lines[name].showtime_s for name in lines)
    series = LineSeries(run, lines, times_s) if has_rates else None
    if series:
        view.sections += effects_sections(run, series)
    view.sections += baseline_sections(run)
    view.sections += traffic_sections(run, times_s, line)
    if run.scenario.churn and series:
        view.sections.append(hours_section(run))
    if lines and run.scenario.topology.lines and not series:
        view.sections.append(plant_section(run))
    if len(times_s):
        view.sections.append(
            Section("Over time", charts={"day": overview.day_chart(run, times_s, lines_on, rate_mbps)})
        )
    if series:
        line_sections.add_every_line(view, run, series)
        line_sections.add_one_line(view, run, series, line, time_s)
    guarantees = "" if run.summary.wci.mode == "off" else GUARANTEE_NOTE
    if reach := overview.reach_chart(run):
        view.sections.append(Section("Rate against loop length", guarantees, {"reach": reach}))
    view.sections += episode_sections(run, time_s)
    if lines:
        caption = "Click a heading to sort. Delivered counts outages as zero; a mean rate is over showtime."
        caption = f"{caption} {UNAVAILABLE_RULE} {guarantees}".strip()
        view.sections.append(Section("The lines", caption, table=page_lines_table(run.summary)))
    view.sections += events_sections(run)
    leads = (section for name in _LEADS[subject] for section in view.sections if name in section.charts)
    if lead := next(leads, None):
        view.sections = [lead, *(section for section in view.sections if section is not lead)]
    return view


def _tiles(run: RunSide) -> list[tuple[str, str]]:
    summary = run.summary
    lines = summary.lines.values()
    rates_mbps = [line.mean_rate_mbps for line in lines if line.showtime_s]
    if not rates_mbps:
        return []
    share_on = fmean(line.online_s for line in lines) / (summary.simulated_s or 1)
    tiles = [
        (count(len(lines), "line"), f"{100 * share_on:.0f} % on, on average"),
        (f"{fmean(rates_mbps):,.1f} Mbit/s", "mean rate"),
        (f"{min(rates_mbps):,.2f} Mbit/s", "slowest line"),
        (f"{sum(line.retrains for line in lines):,}", "retrains"),
        *traffic_tiles(run),
    ]
    if troubled := sum(line.has_errors for line in lines):
        tiles.append((count(troubled, "line"), "with errors or outages"))
    times = summary.episodes.not_at_once
    if summary.episodes.listed and times.timed:
        tiles.append((span(times.max_converge_s), "longest time to converge"))
    elif times.timed and times.median_converge_s != 0:
        tiles.append((span(times.median_converge_s), "median time to converge"))
    if summary.wci.mode != "off":
        tiles.append((f"{summary.wci.violations:,}", "WCI violations"))
    return tiles
