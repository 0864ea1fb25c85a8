"""The commands that list, make and convert files."""

from pathlib import Path
from typing import Annotated, Any

import typer

import dslnet
from dslnet.cli import options, terminal
from dslnet.cli.options import Json, Replace, ScenarioName, Sets
from dslnet.errors import InputError, unknown
from dslnet.wording import count

OutFile = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="By default, standard output.")]


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a study.")],
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Save every chart there instead, with its data as CSV.")
    ] = None,
    file_format: Annotated[
        str | None, typer.Option("--format", metavar="pdf|svg|png", help="Of the charts. By default pdf.")
    ] = None,
    line: Annotated[
        str | None, typer.Option(metavar="NAME", help="The line that a run's charts of one line show.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace charts that were saved before.")] = False,
    as_json: Json = False,
) -> None:
    """Write a folder's report.html again, or save its charts for a paper."""
    if figures is None:
        if file_format or line:
            raise InputError(f"{'--format' if file_format else '--line'} is for saved charts; add --figures FOLDER")
        _announce(dslnet.write_report(folder), as_json)
        return
    files = dslnet.save_figures(folder, figures, file_format or "pdf", line=line, overwrite=force)
    if as_json:
        terminal.print_json({"files": list(map(str, files))})
    elif files:
        print(f"Wrote {count(len(files) // 2, 'chart')} to {figures}, with the data as CSV")


def list_bundled(as_json: Json = False) -> None:
    """Show the scenarios, topologies, profiles, cables and algorithms that come with dslnet."""
    from dslnet.dsm.algorithms import BUILT_IN, algorithm_names, registered
    from dslnet.dsm.central import CENTRAL
    from dslnet.formats.located_yaml import read_document
    from dslnet.formats.text import read_text
    from dslnet.plant.cables import CABLES
    from dslnet.scenario.keys.profile import catalogue
    from dslnet.scenario.loading.bundled import bundled

    loaded = BUILT_IN | CENTRAL | registered
    about = {name: (kind.__doc__ or "").partition("\n")[0] for name, kind in loaded.items()}
    listing = {
        "scenarios": {name: read_document(path)["description"] for name, path in bundled("runs").items()},
        "topologies": {
            name: read_text(path).partition("\n")[0].lstrip("# ") for name, path in bundled("topologies").items()
        },
        "profiles": {
            name: f"{entry['about']}. Unchecked: {entry['unchecked']}." for name, entry in catalogue().items()
        },
        "algorithms": {name: about.get(name, "From another package.") for name in algorithm_names()},
    }
    if as_json:
        terminal.print_json(listing | {"cables": list(CABLES)})
        return
    for kind, entries in listing.items():
        width = max(map(len, entries)) + 2
        rows = [f"  {name:<{width}}{description}" for name, description in entries.items()]
        terminal.print_lines([kind.title(), *rows, ""], indent=width + 2)
    terminal.print_lines(["Cables", "  " + ", ".join(CABLES)])


def init(
    name: Annotated[str, typer.Argument(help="A bundled scenario or topology, or a table of circuits.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default NAME.yaml in this folder.")] = None,
    force: Replace = False,
    as_json: Json = False,
) -> None:
    """Copy an example to make it your own, or start a scenario from a table of circuits."""
    from dslnet.results.storage.files import write_new_file
    from dslnet.scenario.loading.bundled import bundled
    from dslnet.scenario.tables.circuits import TABLE_SUFFIXES, starting_file

    examples = bundled("topologies") | bundled("runs")
    is_table = Path(name).suffix.lower() in TABLE_SUFFIXES
    if name not in examples and not is_table:
        raise InputError(unknown("example", name, examples))
    own_name = f"{Path(name).stem}.yaml"
    path = (out / own_name if out.is_dir() else out) if out else Path(own_name)
    write_new_file(path, starting_file(Path(name), path.parent) if is_table else examples[name].read_bytes(), force)
    _announce(path, as_json)


def generate(
    lines: Annotated[int, typer.Option(help="How many lines in all.")] = 100,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same plant.")] = 1,
    lines_per_cabinet: Annotated[int, typer.Option(help="The most lines on one cabinet.")] = 100,
    exchange_share: Annotated[float, typer.Option(help="The share of homes still served from the exchange.")] = 0.0,
    out: OutFile = None,
    force: Replace = False,
    as_json: Json = False,
) -> None:
    """Make a topology of any size. A FILE that ends in .graphml gets GraphML."""
    from dslnet.formats.located_yaml import format_document

    topology = dslnet.generate(lines, seed=seed, lines_per_cabinet=lines_per_cabinet, exchange_share=exchange_share)
    if as_json and not out:
        terminal.print_json(topology)
    else:
        as_graph = out is not None and out.suffix.lower() == ".graphml"
        _deliver(_graphml({"topology": topology}) if as_graph else format_document(topology), out, force, as_json)


def export(
    scenario: ScenarioName, out: OutFile = None, sets: Sets = None, force: Replace = False, as_json: Json = False
) -> None:
    """Write a scenario's plant as GraphML."""
    _deliver(_graphml(options.read(scenario, sets)), out, force, as_json)


def schema() -> None:
    """Print the JSON Schema of scenarios, for an editor's completion."""
    from dslnet.scenario.json_schema import json_schema

    terminal.print_json(json_schema())


def _graphml(scenario: Any) -> str:
    from dslnet.plant.graphml import to_graphml

    network = dslnet.network(scenario)
    if not network.routes:
        raise network.scenario.error(["topology", "channel"], "a measured channel has no plant to export")
    return to_graphml(network.graph)


def _deliver(text: str, out: Path | None, force: bool, as_json: bool) -> None:
    from dslnet.results.storage.files import write_new_file

    if out:
        write_new_file(out, text, force)
        _announce(out, as_json)
    elif as_json:
        terminal.print_json({"text": text})
    else:
        print(text, end="")


def _announce(path: Path, as_json: bool) -> None:
    if as_json:
        terminal.print_json({"file": str(path)})
    else:
        print(f"Wrote {path}")
