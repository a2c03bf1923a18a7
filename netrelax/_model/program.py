"""A linear or quadratic program as its file has it, and how a network stands for it."""

from typing import NamedTuple

import numpy as np

from netrelax._util.arrays import Mask, Numbers, Reals, Wholes
from netrelax._util.numbers import as_real, summed_at


class Written(NamedTuple):
    """Optimise offset + cost·x + quad·x²/2, with low <= A x <= high and lower <= x <= upper."""

    variables: list[str]
    constraints: list[str]
    sense: int  # 1 to minimise, and -1 to maximise
    offset: float
    cost: Reals
    quad: Reals
    lower: Reals
    upper: Reals
    is_integer: Mask
    low: Reals
    high: Reals
    row: Wholes  # the entries of A, column by column
    column: Wholes
    entry: Reals

    def activities(self, x: Reals) -> Reals:
        return summed_at(self.row, self.entry * x[self.column], len(self.low))

    def reduced_costs(self, x: Reals, dual: Reals) -> Reals:
        priced = summed_at(self.column, self.entry * dual[self.row], len(x))
        return np.asarray(self.cost + self.quad * x - priced)


class Answer(NamedTuple):
    """A dual is what one more unit on a constraint's side adds to the objective."""

    value: Reals
    dual: Reals


class Program(NamedTuple):
    """Arc j carries scale[j] times variable j, and later arcs are slacks. Node i is row rows[i]."""

    written: Written
    scale: Reals
    rows: Wholes
    row_scale: Reals  # what each of these rows was multiplied by
    # The entry of the row that gives each variable its lower bound, and its upper. -1 for none.
    bounding: Wholes

    def answer(self, flow: Numbers, price: Numbers) -> Answer:
        written, count = self.written, len(self.rows)
        value, dual = (
            as_real(flow[: len(self.scale)]) / self.scale + 0.0,
            np.zeros(len(written.low)),
        )
        # A last node, if there is one, stands for all that is outside the rows.
        prices = as_real(price[:count] - price[count:].sum())
        dual[self.rows] = written.sense * self.row_scale * prices
        reduced = written.reduced_costs(value, dual)
        at = np.where(written.sense * reduced > 0, self.bounding[0], self.bounding[1])
        is_held = at >= 0
        dual[written.row[at[is_held]]] = reduced[is_held] / written.entry[at[is_held]]
        return Answer(value, dual + 0.0)
