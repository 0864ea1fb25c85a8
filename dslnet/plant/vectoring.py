"""What vectoring leaves of a group's crosstalk, and what it costs.

Linear vectoring removes the crosstalk within a vectoring group, and multiplies all the noise that is left by the *power
factor* 1 + r and by the *learning factor*. r is the members' crosstalk gain over the direct gain.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dslnet.arrays import Bools, Floats, Ints
from dslnet.directions import Direction
from dslnet.plant.channel import Channel
from dslnet.plant.crosstalk import fext_law
from dslnet.plant.tone_groups import ToneGroups
from dslnet.scenario.keys.vectoring import Vectoring
from dslnet.units import from_db


class VectoringGroup(NamedTuple):
    """The lines of one node that a rule of linear vectoring is the last to name."""

    rule: Vectoring
    lines: Ints


@dataclass(frozen=True, eq=False)
class Cancellation:
    """The vectoring in one direction of a group of coupled lines.

    A pair's part of r is `relative[victim, disturber] * law`. In a plant all pairs follow one law of frequency, so the
    last axis of `relative` has one value. In a measured channel it has one for each tone, and the law is flat.
    """

    coupling: Floats  # [victim, disturber], before any of it is cancelled
    left: Floats  # the share of each coupling that is left while both lines are vectored
    groups: Sequence[VectoringGroup]
    vectored: Bools  # the lines' `vectored` at the start
    direction: Direction
    relative: Floats
    law: Floats  # [tone]; it peaks at 1
    largest_r: float = 0.0  # on the tones that a line can use. All count as members, since an event may bring them in

    def group_of(self, line: int) -> VectoringGroup | None:
        return next((group for group in self.groups if line in group.lines), None)

    def coupling_left(self, vectored: Bools) -> Floats:
        return self.coupling * np.where(np.outer(vectored, vectored), self.left, 1.0)

    def r(self, members: Bools) -> Floats:
        """Each line's r beside the `members` that are up, before the law. Downstream all bear their group's largest."""
        r: Floats = members @ self.relative
        for _, lines in self.groups if self.direction == "down" else ():
            r[lines] = np.maximum(r[lines], r[lines[members[lines]]].max(axis=0, initial=0.0))
        return r

    def learnt(self, members: Bools) -> Floats:
        """Each line's learning factor beside the `members` that are up, once learning has ended."""
        factor = np.ones(len(members))
        for rule, lines in self.groups:
            factor[lines] += (members[lines].sum() - members[lines]) / rule.most_symbols
        return factor

    def factor(self, vectored: Bools, up: Bools | bool = True) -> Floats:
        """What each line's noise is multiplied by once learning has ended, [line, tone]."""
        members = vectored & up
        return np.where(vectored[:, None], self.learnt(members)[:, None] * (1 + self.r(members) * self.law), 1.0)

    @cached_property
    def steady_factor(self) -> Floats:
        """The factor with every line on, as it is set up at the start."""
        return self.factor(self.vectored)

    def scaled(self, scale: Floats) -> "Cancellation":
        """The same with every coupling multiplied by `scale`, [victim, disturber]."""
        return replace(self, coupling=self.coupling * scale, relative=self.relative * scale[:, :, None])

    def on(self, tones: ToneGroups) -> "Cancellation":
        """The same on groups of tones."""
        relative = self.relative if self.relative.shape[-1] == 1 else tones.mean(self.relative)
        return replace(self, relative=relative, law=tones.mean(self.law))


def cancellation(
    rules: Sequence[tuple[Vectoring, Collection[str]]],
    channel: Channel,
    origins: Sequence[str],
    vectored: Bools,
    direction: Direction,
    usable: Bools,
    is_measured: bool,
) -> Cancellation:
    """The vectoring that `rules`, each with its lines, give a channel.

    `origins` has each line's node, and `usable` the tones on which it could receive more than its background noise.
    """
    node = np.unique(origins, return_inverse=True)[1]
    left = np.ones_like(channel.coupling)
    last_rule = np.full(len(node), -1)
    for number, (rule, names) in enumerate(rules):
        inside = np.array([name in names for name in channel.lines])
        last_rule[inside] = number
        if not rule.is_linear:
            left[np.outer(inside, inside) & (node[:, None] == node)] = from_db(-rule.depth_db)
    groups = [
        VectoringGroup(rules[number][0], np.flatnonzero((last_rule == number) & (node == own)))
        for number, own in sorted(set(zip(last_rule.tolist(), node.tolist(), strict=True)))
        if number >= 0 and rules[number][0].is_linear
    ]
    together = np.zeros(left.shape, dtype=bool)
    for _, lines in groups:
        together[np.ix_(lines, lines)] = True
    left[together] = 0.0
    if not (is_measured and groups):
        law = fext_law(channel.frequency_hz)
        relative, law = channel.coupling[:, :, None] * law.max(), law / law.max()
    else:
        relative, law = _relative_gains(channel, direction, usable), np.ones(len(channel.frequency_hz))
    found = Cancellation(channel.coupling, left, groups, vectored, direction, relative * together[:, :, None], law)
    return replace(found, largest_r=float((found.r(np.ones_like(vectored)) * law * usable).max()))


def _relative_gains(channel: Channel, direction: Direction, usable: Bools) -> Floats:
    """Crosstalk over the victim's own gain downstream, and over the disturber's upstream.

    A line takes no part on a tone that it cannot use, where its measured gain is often only the instrument's noise.
    """
    inverse = usable / channel.direct
    gains = channel.coupling[:, :, None] * channel.shapes[channel.shape_index]
    relative: Floats = gains * (inverse[:, None] * usable if direction == "down" else inverse * usable[:, None])
    return relative
