"""Is this flow optimal, and do these prices prove it?"""

import math
import sys

import numpy as np

from netrelax._numbers import STRICT_PLACES, Array, as_real, largest, plain, show
from netrelax._problem import Model
from netrelax._result import Check
from netrelax._standard import Standard
from netrelax._verify import exact
from netrelax._verify.errors import Errors, measure
from netrelax._verify.wording import Names


def check_point(standard: Standard, flow: Array, price: Array, tol: float) -> Check:
    """Exact data must pass exactly. Anything else must pass to `tol`."""
    model, names = standard.model, Names(standard)
    amounts = None
    if model.is_linear:
        amounts = exact.scale([model.supply, model.lower, model.upper], flow)
    costs = exact.scale([model.cost], price) if amounts else None
    is_feasible = exact.is_feasible(model, amounts) if amounts else None
    total = exact.objective(amounts, costs) if amounts and costs else None
    is_slack = exact.is_slack(model, amounts, costs) if amounts and costs else None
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

    errors = measure(standard.arcs, flow, price, tol)
    gap, feasibility = errors.gap, errors.feasibility
    is_strict = amounts is not None and amounts.places <= STRICT_PLACES
    if is_strict and is_feasible is False:
        feasibility = max(feasibility, sys.float_info.epsilon)
    else:
        is_feasible = feasibility <= tol
    is_strict = is_strict and costs is not None and costs.places <= STRICT_PLACES
    if is_strict and is_slack is False and total is not None:
        is_optimal, gap = False, max(gap, sys.float_info.epsilon)
    else:
        is_optimal = bool(is_feasible) and gap <= tol and math.isfinite(errors.objective)
    if is_optimal:
        message = ""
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
    if not len(flow):
        return f"the relative duality gap is {errors.gap:.3g}"
    tail, head = model.tail[arc], model.head[arc]
    return (
        f"the relative duality gap is {errors.gap:.3g}; the largest part is on "
        f"{names.arc(arc)}, with flow {flow[arc]:.12g} "
        f"under a price difference of {price[tail] - price[head]:.12g}"
    )
