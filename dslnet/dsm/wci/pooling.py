"""Fewer disturbers, and the same game."""

from dataclasses import replace

import numpy as np

from dslnet.arrays import Floats
from dslnet.dsm.wci.game import Game

# Gains that are proportional to within this share, on every tone, differ only by rounding.
_ROUNDING = 1e-10


def pool(game: Game) -> Game:
    """Merge the disturbers that have proportional gains and equal limits, and drop the silent ones.

    Any interference that such disturbers make with different spectra, they also make by all sending the
    weighted mean of those spectra. So one disturber with the sum of their gains does exactly what they do.
    Where rounding makes their shapes differ it takes the greatest, which can only lower the guarantee.
    """
    masks_w = np.minimum(game.disturber_mask_w, game.disturber_budget_w[:, None])
    coupling = np.where(masks_w > 0, game.coupling, 0.0)
    strengths = coupling.max(axis=1, initial=0.0)
    heard = np.flatnonzero(strengths > 0)
    shapes = coupling[heard] / strengths[heard, None]

    groups = _groups(shapes, game.disturber_budget_w[heard], masks_w[heard])
    pooled = np.empty((len(groups), len(game.floor_w)))
    for row, members in enumerate(groups):
        pooled[row] = strengths[heard[members]].sum() * shapes[members].max(axis=0)
    leaders = heard[[members[0] for members in groups]]
    return replace(
        game,
        coupling=pooled,
        disturber_budget_w=game.disturber_budget_w[leaders],
        disturber_mask_w=game.disturber_mask_w[leaders],
    )


def _groups(shapes: Floats, budgets_w: Floats, masks_w: Floats) -> list[list[int]]:
    """The rows that are alike, in order of first appearance."""
    areas = shapes.sum(axis=1)  # a cheap first test, which tells most rows apart
    ungrouped = np.ones(len(shapes), dtype=bool)
    groups = []
    for leader in range(len(shapes)):
        if not ungrouped[leader]:
            continue
        alike = np.abs(areas - areas[leader]) <= _ROUNDING * areas[leader]
        rows = np.flatnonzero(ungrouped & alike & (budgets_w == budgets_w[leader]))
        same_shape = np.abs(shapes[rows] - shapes[leader]) <= _ROUNDING * shapes[leader]
        members = rows[(same_shape & (masks_w[rows] == masks_w[leader])).all(axis=1)]
        ungrouped[members] = False
        groups.append(members.tolist())
    return groups
