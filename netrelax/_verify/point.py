"""Is this flow optimal, and do these prices prove it?"""

import math
import sys
from fractions import Fraction

import numpy as np

from netrelax._model import Model
from netrelax._numbers import STRICT_PLACES, Array, as_real, is_long, is_whole, largest, plain, show
from netrelax._result import Check
from netrelax._standard import Standard
from netrelax._verify import exact
from netrelax._verify.errors import Errors, measure
from netrelax._verify.wording import Names
from netrelax._world import World


def check_point(standard: Standard, flow: Array, price: Array, tol: float) -> Check:
    """Exact data must pass exactly. Anything else must pass to `tol`."""
    model, names, world = standard.model, Names(standard), standard.world
    is_feasible, is_slack, total, is_strict = _exact_findings(model, flow, price, world)
    if is_feasible and is_slack and total is not None:
        value = plain(total)
        return Check(
            optimal=True,
            feasible=True,
            exact=True,
            objective=value,
            dual_objective=value,
            gap=0.0,
            feasibility=0.0,
            message="",
        )

    errors = measure(standard.arcs, flow, price, tol, world)
    gap, feasibility = errors.gap, errors.feasibility
    if is_strict and is_feasible is False:
        feasibility = max(feasibility, sys.float_info.epsilon)
    else:
        is_feasible = feasibility <= tol
    if is_strict and is_slack is False and total is not None:
        is_optimal, gap = False, max(gap, sys.float_info.epsilon)
    else:
        is_optimal = bool(is_feasible) and gap <= tol and math.isfinite(errors.objective)
    if is_optimal:
        message = ""
    elif world.size > 1:
        message = f"the gap is {gap:.3g}, and the feasibility error {feasibility:.3g}"
    elif is_feasible:
        message = _gap_message(model, flow, price, errors, names)
    else:
        message = _feasibility_message(model, flow, errors, names)
    return Check(
        optimal=is_optimal,
        feasible=bool(is_feasible),
        exact=False,
        objective=errors.objective if total is None else plain(total),
        dual_objective=errors.dual_objective,
        gap=gap,
        feasibility=feasibility,
        message=message,
    )


def _exact_findings(
    model: Model, flow: Array, price: Array, world: World
) -> tuple[bool | None, bool | None, Fraction | int | None, bool]:
    """Feasibility, slackness and objective, where exact arithmetic can tell; and if it rules."""
    # Costs of full precision rule out an exact optimum, and then only whole flows are held to it.
    if world.max(not model.is_linear or (is_long(model.cost) and not is_whole(flow))):
        return None, None, None, False
    amounts = exact.scale([model.supply, model.lower, model.upper], flow, world)
    if not amounts:
        return None, None, None, False
    feasibles = world.gather(exact.is_feasible(model, amounts, world.owned))
    is_feasible = None if None in feasibles else all(feasibles)
    costs = exact.scale([model.cost], price, world)
    if not costs:
        return is_feasible, None, None, amounts.places <= STRICT_PLACES
    totals = world.gather(exact.objective(model, amounts, costs, world.owned))
    total = None if None in totals else sum(filter(None, totals))
    is_slack = all(world.gather(exact.is_slack(model, amounts, costs)))
    return is_feasible, is_slack, total, max(amounts.places, costs.places) <= STRICT_PLACES


def _feasibility_message(model: Model, flow: Array, errors: Errors, names: Names) -> str:
    arc, beyond = errors.worst_bound
    if beyond > 0 and beyond >= largest(errors.surplus):
        lower, upper = (
            show(as_real(bound[arc : arc + 1])[0]) for bound in (model.lower, model.upper)
        )
        name = names.arc(arc)
        return f"{name} carries {show(flow[arc])}, outside its bounds {lower} to {upper}"
    node = int(np.argmax(np.abs(errors.surplus)))
    surplus = errors.surplus[node]
    fault = "is left with" if surplus > 0 else "lacks"
    return f"flow is not conserved: {names.node(node)} {fault} {abs(surplus):.12g}"


def _gap_message(model: Model, flow: Array, price: Array, errors: Errors, names: Names) -> str:
    if not math.isfinite(errors.objective):
        return "the objective is not finite"
    arc = errors.worst_slack
    if arc < 0:
        return f"the relative duality gap is {errors.gap:.3g}, because flow is not quite conserved"
    tail, head = model.tail[arc], model.head[arc]
    return (
        f"the relative duality gap is {errors.gap:.3g}; the largest part is on "
        f"{names.arc(arc)}, with flow {flow[arc]:.12g} "
        f"under a price difference of {price[tail] - price[head]:.12g}"
    )
