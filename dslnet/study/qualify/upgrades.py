"""Which upgrade lifts the most lines to their product: vectoring a cabinet, or the best site for a new one."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dslnet.errors import RunError
from dslnet.plant.network import Network
from dslnet.results.studies.qualify import Product, ProductVerdict, QualifiedLine, Upgrade, UpgradeKind
from dslnet.scenario.keys.vectoring import Vectoring
from dslnet.scenario.model import Scenario
from dslnet.study.jobs import JobRunner
from dslnet.study.qualify.parts import changed, parts_of
from dslnet.study.qualify.rates import PartRates


class _Aim(NamedTuple):
    """The products that a line should reach, and how many of them it does."""

    products: Sequence[Product]
    reached: int


class _Job(NamedTuple):
    number: int
    aims: dict[str, _Aim]  # of the part's lines that have one
    cabinets: dict[str, str | None]  # of all its lines
    draws: int
    vectoring: Vectoring  # the rule to try

    @property
    def short(self) -> set[str]:
        return {name for name, aim in self.aims.items() if aim.reached < len(aim.products)}


class _Site(NamedTuple):
    """A node that could have a new cabinet."""

    way: tuple[str, ...]  # the nodes before it, from the cabinet that it would relieve
    moved: set[str]  # the lines that it would take over
    hopes: set[str]  # the lines that it may yet turn out to lift


def rank_upgrades(
    network: Network, lines: Mapping[str, QualifiedLine], products: Sequence[Product], draws: int, runner: JobRunner
) -> list[Upgrade]:
    """The upgrades that help, the best first. Each is tried alone, on the same draws as `lines`.

    A line aims at the product that it is sold, or if there are `products`, at a faster one of those than it reaches.
    """
    aims = {name: aim for name, line in lines.items() if (aim := _aim(line, products))}
    jobs = []
    for number, (names, part) in enumerate(parts_of(network)):
        cabinets = {name: network.routes[name].nodes[0] if network.routes else None for name in names}
        job = _Job(
            number,
            {name: aims[name] for name in names if name in aims},
            cabinets,
            draws,
            network.scenario.vectoring_upgrade,
        )
        jobs.append((job, part, part.seed))
    found: dict[int, list[Upgrade]] = {}

    def fail(_: _Job, error: str) -> None:
        raise RunError(f"an upgrade could not be tried: {error}")

    short = {job.cabinets[name] for job, _, _ in jobs for name in job.short}
    jobs = [each for each in jobs if short & set(each[0].cabinets.values())]
    runner.run(_try_upgrades, jobs, lambda job, upgrades: found.update({job.number: upgrades}), fail)
    merged = _by_cabinet([upgrade for number in sorted(found) for upgrade in found[number]])
    return sorted((upgrade for upgrade in merged if upgrade.gain > 0), key=lambda upgrade: -upgrade.gain)


def _aim(line: QualifiedLine, products: Sequence[Product]) -> _Aim | None:
    if products:
        return _Aim(products, sum(line.verdicts[product.name] != ProductVerdict.NO for product in products))
    return _Aim([line.sold.product], int(line.sold.verdict != ProductVerdict.NO)) if line.sold else None


def _by_cabinet(upgrades: Sequence[Upgrade]) -> Iterator[Upgrade]:
    """A cabinet's lines may be in several groups. Vectoring covers them all, and a new cabinet serves one."""
    alike = defaultdict(list)
    for upgrade in upgrades:
        alike[upgrade.cabinet, upgrade.kind].append(upgrade)
    for (_, kind), own in alike.items():
        if kind is UpgradeKind.NEW_CABINET:
            yield max(own, key=lambda upgrade: upgrade.gain)
        else:
            lifted = [name for upgrade in own for name in upgrade.lifted]
            dropped = [name for upgrade in own for name in upgrade.dropped]
            yield replace(own[0], lines=sum(upgrade.lines for upgrade in own), lifted=lifted, dropped=dropped)


def _try_upgrades(job: _Job, part: Scenario) -> list[Upgrade]:
    upgrades = []
    for cabinet, lines in Counter(job.cabinets.values()).items():
        rule = job.vectoring.model_copy(update={"lines": tuple(n for n, at in job.cabinets.items() if at == cabinet)})
        moves = _moves(job, changed(part, vectoring=(*part.vectoring, rule)))
        upgrades.append(Upgrade(UpgradeKind.VECTORING, cabinet, None, lines, *moves))
    return [*upgrades, *_new_cabinets(job, part)]


def _new_cabinets(job: _Job, part: Scenario) -> Iterator[Upgrade]:
    """Each cabinet's best site, and of equal ones the nearest. Only those are tried that could still be that."""
    by_cabinet: dict[str, dict[str, _Site]] = defaultdict(dict)
    for node, site in _sites(job, part).items():
        by_cabinet[site.way[0]][node] = site
    for cabinet, sites in by_cabinet.items():
        nearness = {node: -place for place, node in enumerate(sites)}
        best, to_beat = None, (0, 1)  # a gain, and a nearness
        while hopeful := [node for node in sites if (len(sites[node].hopes), nearness[node]) > to_beat]:
            most = max(len(sites[node].hopes) for node in hopeful)
            likeliest = [node for node in hopeful if len(sites[node].hopes) == most]
            node = likeliest[len(likeliest) // 2]
            site = sites.pop(node)
            topology = part.topology.model_copy(update={"new_cabinets": (*part.topology.new_cabinets, node)})
            moves = _moves(job, changed(part, topology=topology))
            upgrade = Upgrade(UpgradeKind.NEW_CABINET, cabinet, node, len(site.moved), *moves)
            if (upgrade.gain, nearness[node]) > to_beat:
                best, to_beat = upgrade, (upgrade.gain, nearness[node])
            _rule_out(
                {name for name in job.short - {*upgrade.lifted} if job.cabinets[name] == cabinet}, node, site, sites
            )
        if best:
            yield best


def _sites(job: _Job, part: Scenario) -> dict[str, _Site]:
    """The nodes that a line short of its product passes, and no measured line does, from the cabinet outward."""
    routes = Network(part).routes
    passing: dict[str, set[str]] = defaultdict(set)
    ways: dict[str, tuple[str, ...]] = {}
    for name, route in routes.items():
        for depth, node in enumerate(route.nodes):
            if route.passes(node):
                passing[node].add(name)
                ways[node] = max(ways.get(node, ()), route.nodes[:depth], key=len)
    return {
        node: _Site(ways[node], passing[node], job.short)
        for node in sorted(passing, key=lambda node: len(ways[node]))
        if job.short & passing[node] and not any(routes[name].entry.measured for name in passing[node])
    }


def _rule_out(still_short: set[str], node: str, tried: _Site, others: Mapping[str, _Site]) -> None:
    """Take from the hopes of other sites the lines that the one at `node` has failed to lift, where they must fail too.

    A line that stays at its cabinet only gets more neighbours as the site moves out. One that is taken over only gets
    longer, and gets more neighbours, as the site moves in.
    """
    for other, site in others.items():
        if node in site.way:
            site.hopes.difference_update(still_short - tried.moved)
        elif other in tried.way:
            site.hopes.difference_update(still_short & tried.moved)


def _moves(job: _Job, upgraded: Scenario) -> tuple[list[str], list[str]]:
    """The lines that then reach more of their products, and those that reach fewer."""
    drawn_mbps = PartRates(upgraded).drawn_mbps(job.draws)
    change = {}
    for name, aim in job.aims.items():
        expected_mbps = dict(zip(upgraded.directions, np.median(drawn_mbps[name], axis=1), strict=True))
        change[name] = sum(not product.fails(expected_mbps) for product in aim.products) - aim.reached
    return [name for name in change if change[name] > 0], [name for name in change if change[name] < 0]
