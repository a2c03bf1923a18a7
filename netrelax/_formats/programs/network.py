"""Find the network in a linear or quadratic program.

A row of one variable is a bound. Each other row is a node, and each variable is an arc between the
at most two of them that it is in. Rows are multiplied by whatever makes each variable leave one
and enter the other: in equal amounts if that can be, and else with a gain. An inequality gets a
slack. A variable in one row only joins it to a last node, which stands for the outside. With gains
that node could not balance, so such a variable is a loop that makes or uses flow.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from netrelax._jit.decorators import kernel
from netrelax._model.columns import Model
from netrelax._model.data import ProblemData
from netrelax._model.program import Program, Written
from netrelax._util.adjacency import components, group_by
from netrelax._util.arrays import Ids, Mask, Reals, Wholes
from netrelax._util.errors import InputError
from netrelax._util.numbers import canonical, exact_sum, is_whole

# A gain this near to 1 is the rounding of the rows' factors.
_ROUNDING = 1e-12
_OUTSIDE = "(outside)"


class _Columns(NamedTuple):
    """Each variable's or slack's two nodes and entries. A missing one has node -1 and entry 0."""

    node: Wholes
    entry: Reals


def network_in(written: Written) -> ProblemData:
    _require_convex(written)
    count = len(written.variables)
    lower, upper, bounding, is_node = _bounds(written)
    low, high, is_kept = _without_fixed(written, lower, upper, is_node)
    low, high = _whole_sides(written, is_kept, low, high)
    _strand_conflicts(written, (lower, upper), bounding, is_node, (low, high))
    rows = np.flatnonzero(is_node)
    low, high = low[rows], high[rows]
    columns = _columns(written, rows, is_kept)
    row_scale, has_gains = _row_scales(written, rows, columns)
    # With a slack, a row is A x + slack = high, or else A x - slack = low.
    loose, side = np.flatnonzero(low < high), np.where(high < math.inf, high, low)
    slack_entry = np.where(high[loose] < math.inf, 1.0, -1.0)
    node = np.append(columns.node, [loose, np.full(len(loose), -1)], axis=1)
    entry = np.append(columns.entry, [slack_entry, 0 * slack_entry], axis=1)
    tail, head, scale, gain = _arcs(
        node, entry * np.append(row_scale, 0)[node], len(rows), has_gains
    )
    supply, names = _tidy(side * row_scale), [written.constraints[i] for i in rows.tolist()]
    is_rounded = False
    if max(tail.max(), head.max()) == len(rows):
        total = Fraction(0) if has_gains else exact_sum(supply)
        supply, names = np.append(supply, -float(total)), [*names, _OUTSIDE]
        is_rounded = not has_gains and exact_sum(supply) != 0
    none = np.zeros(len(loose))
    model = Model(
        tail.astype(np.uint32),
        head.astype(np.uint32),
        canonical(supply),
        canonical(np.append(written.sense * written.cost, none) / scale),
        canonical(_tidy(np.append(lower, none) * scale)),
        canonical(_tidy(np.append(upper, _tidy(high - low)[loose]) * scale)),
        np.append(written.sense * written.quad, none) / scale**2 + 0.0,
        gain,
    )
    _require_whole(written, model, scale[:count], has_gains)
    program = Program(written, scale[:count], rows, row_scale, bounding)
    return ProblemData(
        model, names=tuple(names), first_id=1, has_rounded_supply=is_rounded, program=program
    )


def _tidy(values: Reals) -> Reals:
    """Products and differences of short decimals, as the short decimals that they are."""
    tidied = values + 0.0
    for k in np.flatnonzero(values != np.rint(values)).tolist():
        if abs((short := float(f"{values[k]:.12g}")) - values[k]) <= 2**-50 * abs(short):
            tidied[k] = short
    return tidied


def _require_convex(written: Written) -> None:
    for j in np.flatnonzero(written.sense * written.quad < 0).tolist():
        raise InputError(f"the square of {written.variables[j]} makes the model not convex")
    for j in np.flatnonzero(~np.isfinite(written.cost)).tolist():
        raise InputError(f"the cost of {written.variables[j]} is infinite")
    if not math.isfinite(written.offset):
        raise InputError("the objective's constant is infinite")


def _bounds(written: Written) -> tuple[Reals, Reals, Wholes, Mask]:
    """The bounds, the entries that they come from, and which rows are left to be nodes."""
    row, column, entry = written[-3:]
    sizes = np.bincount(row, minlength=len(written.low))
    single = np.flatnonzero(sizes[row] == 1)
    sides = (
        _tidy(written.low[row[single]] / entry[single]),
        _tidy(written.high[row[single]] / entry[single]),
    )
    implied = np.where(entry[single] > 0, sides, sides[::-1])
    lower, upper = written.lower.copy(), written.upper.copy()
    bounding = np.full((2, len(lower)), -1)
    for k, (bound, tighter) in enumerate(((lower, np.maximum), (upper, np.minimum))):
        tighter.at(bound, column[single], implied[k])
        is_tightest = (implied[k] == bound[column[single]]) & np.isfinite(implied[k])
        bounding[k, column[single][is_tightest]] = single[is_tightest]
    lower = np.where(written.is_integer, np.ceil(lower), lower)
    upper = np.where(written.is_integer, np.floor(upper), upper)
    is_binding = np.isfinite(written.low) | np.isfinite(written.high)
    return lower, upper, bounding, (sizes != 1) & is_binding


def _without_fixed(
    written: Written, lower: Reals, upper: Reals, is_node: Mask
) -> tuple[Reals, Reals, Mask]:
    """The rows' sides once fixed variables are moved there, and the entries that are left."""
    is_fixed = lower == upper
    moved = written.activities(np.where(is_fixed, lower, 0))
    is_kept = is_node[written.row] & ~is_fixed[written.column]
    return _tidy(written.low - moved), _tidy(written.high - moved), is_kept


def _whole_sides(written: Written, is_kept: Mask, low: Reals, high: Reals) -> tuple[Reals, Reals]:
    """A row of whole multiples of integers is a whole number."""
    is_fraction = ~written.is_integer[written.column] | (written.entry != np.rint(written.entry))
    is_whole = np.bincount(written.row[is_kept & is_fraction], minlength=len(low)) == 0
    is_whole &= np.ceil(low) <= np.floor(high)
    return np.where(is_whole, np.ceil(low), low), np.where(is_whole, np.floor(high), high)


def _strand_conflicts(
    written: Written,
    bounds: tuple[Reals, Reals],
    bounding: Wholes,
    is_node: Mask,
    sides: tuple[Reals, Reals],
) -> None:
    """A row whose bound contradicts another becomes a node with a supply and no arc."""
    lower, upper = bounds
    for j in np.flatnonzero(lower > upper).tolist():
        if bounding[:, j].max() < 0:
            raise InputError(f"no value lies within the bounds of {written.variables[j]}")
        i = written.row[bounding[:, j].max()]
        is_node[i], sides[0][i], sides[1][i] = True, *[lower[j] - upper[j]] * 2
        lower[j] = upper[j]
    for i in np.flatnonzero(sides[0] > sides[1]).tolist():
        raise InputError(f"no value lies within the sides of {written.constraints[i]}")


def _columns(written: Written, rows: Wholes, is_kept: Mask) -> _Columns:
    row, column, entry = (each[is_kept] for each in written[-3:])
    sizes = np.bincount(column, minlength=len(written.variables))
    if sizes.max() > 2:
        j = int(sizes.argmax())
        names = [written.constraints[i] for i in row[column == j][:4].tolist()]
        listing = ", ".join(names) + ", ..." * int(sizes[j] > 4)
        raise InputError(
            f"this is no network: {written.variables[j]} is in {sizes[j]} constraints ({listing}), "
            "but a flow leaves one node and enters one"
        )
    place = np.append(False, column[1:] == column[:-1])[: len(column)].astype(np.int64), column
    found = _Columns(np.full((2, len(sizes)), -1), np.zeros((2, len(sizes))))
    found.node[place], found.entry[place] = np.searchsorted(rows, row), entry
    return found


def _row_scales(written: Written, rows: Wholes, columns: _Columns) -> tuple[Reals, bool]:
    """Each row's factor, and whether gains are left. They are set along a spanning forest."""
    both = np.flatnonzero(columns.node[1] >= 0)
    (one, other), ratio = columns.node[:, both], -columns.entry[0, both] / columns.entry[1, both]
    first, order = group_by(np.append(one, other), len(rows))
    forest = _Forest(np.zeros(len(rows)), np.full(len(rows), -1), np.empty(len(rows), np.uint32))
    _spread(first, np.append(other, one)[order], np.append(ratio, 1 / ratio)[order], forest)
    sign = np.where(np.signbit(forest.scale), -1.0, 1.0)
    for k in np.flatnonzero(sign[one] * sign[other] * ratio < 0)[:1].tolist():
        names = [written.constraints[rows[i]] for i in _cycle(forest.parent, one[k], other[k])]
        raise InputError(
            f"this is no network: however the constraints {', '.join(names[:8])}"
            f"{', ...' * (len(names) > 8)} are turned round, {written.variables[both[k]]} or "
            "another of their variables has the same sign in two of them"
        )
    if (np.abs(forest.scale[one] * ratio / forest.scale[other] - 1) <= _ROUNDING).all():
        part = components(one.astype(np.uint32), other.astype(np.uint32), len(rows))
        return _in_first_units(forest.scale, columns, part), False
    return sign, True


def _in_first_units(scale: Reals, columns: _Columns, part: Wholes) -> Reals:
    """Scale each connected part so that one of its variables keeps its unit."""
    node, entry, unit = columns.node[0], columns.entry[0], np.ones(len(scale))
    has = np.flatnonzero(node >= 0)[::-1]
    unit[part[node[has]]] = np.abs(entry[has] * scale[node[has]])
    return np.asarray(scale / unit[part])


class _Forest(NamedTuple):
    """A breadth-first search's arrays."""

    scale: Reals
    parent: Wholes
    queue: Ids


@kernel
def _spread(first: Ids, neighbour: Wholes, ratio: Reals, forest: _Forest) -> None:
    scale, parent, queue = forest
    done = queued = 0
    for root in range(len(scale)):
        if parent[root] < 0:
            scale[root], parent[root], queue[queued], queued = 1.0, root, root, queued + 1
        while done < queued:
            i, done = queue[done], done + 1
            for k in range(first[i], first[i + 1]):
                j = neighbour[k]
                if parent[j] < 0:
                    scale[j], parent[j], queue[queued], queued = (
                        scale[i] * ratio[k],
                        i,
                        j,
                        queued + 1,
                    )


def _cycle(parent: Wholes, one: int, other: int) -> list[int]:
    ways = [[one], [other]]
    for way in ways:
        while parent[way[-1]] != way[-1]:
            way.append(parent[way[-1]])
    shared = len(set(ways[0]) & set(ways[1]))
    return ways[0][: len(ways[0]) - shared + 1] + ways[1][: len(ways[1]) - shared][::-1]


def _arcs(
    node: Wholes, entry: Reals, outside: int, has_gains: bool
) -> tuple[Wholes, Wholes, Reals, Reals | None]:
    """The tails and heads, the flow for a unit of each variable, and the gains."""
    is_turned = entry[0] < 0
    tail, head = np.where(is_turned, node[::-1], node)
    leaving, entering = np.where(is_turned, entry[::-1], entry)
    scale, gain = _tidy(np.where(tail >= 0, leaving, np.where(head >= 0, -entering, 1))), None
    if has_gains:
        # A loop with the gain 2 brings what it carries, and one with the gain 1/2 takes half of it.
        is_taken = (tail >= 0) & (head < 0)
        gain = np.select([is_taken, tail >= 0, head >= 0], [0.5, -entering / scale, 2], 1)
        scale[is_taken] *= 2
        tail, head = np.where(tail < 0, head, tail), np.where(head < 0, tail, head)
    elif outside and ((tail < 0) == (head < 0)).all():
        outside = 0  # a variable in no row is a loop, at any node
    return np.where(tail < 0, outside, tail), np.where(head < 0, outside, head), scale, gain


def _require_whole(written: Written, model: Model, scale: Reals, has_gains: bool) -> None:
    """Whole supplies and bounds give a network with linear costs a whole optimum."""
    is_free = written.is_integer & (model.lower != model.upper)[: len(scale)]
    faults = {
        "gains": has_gains,
        "quadratic objective": written.quad.any(),
        "fractional sides and bounds": not all(
            map(is_whole, (model.supply, model.lower, model.upper))
        ),
        "coefficients": (np.abs(1 / scale - np.rint(1 / scale)) > _ROUNDING)[is_free].any(),
    }
    for cause in (cause for cause, holds in faults.items() if holds and is_free.any()):
        name = written.variables[int(is_free.argmax())]
        raise InputError(
            f"{name} is an integer, but with the model's {cause} the optimum need not be whole"
        )
