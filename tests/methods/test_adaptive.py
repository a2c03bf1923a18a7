"""Rules that the linear methods change while they run."""

import numpy as np
import pytest
from helpers import changed

from netrelax import Problem, solve
from netrelax._generate.workloads import Workload
from netrelax._methods.shared.linear.network import Verdict
from netrelax._methods.shared.push_relabel import engine


def trade_on_a_line(seed):
    """So many deficits that the simplex raises its penalty in stages. The flow is forced."""
    random = np.random.default_rng(seed)
    supply, ends = random.integers(-9, 10, 4000), np.arange(3999)
    supply[-1] -= supply.sum()
    cost = random.integers(1, 10 ** random.integers(1, 7, 3999) + 1)
    problem = Problem(np.r_[ends, ends + 1], np.r_[ends + 1, ends], supply, np.r_[cost, cost])
    return problem, int(cost @ np.abs(supply.cumsum()[:-1]))


@pytest.mark.parametrize("seed", range(3))
def test_a_penalty_raised_in_stages_serves_the_farthest_deficit_too(seed):
    problem, optimum = trade_on_a_line(seed)
    result = solve(problem, "simplex")
    assert (result.objective, result.exact) == (optimum, True)
    assert solve(changed(problem, upper=20), "simplex").status == "infeasible"


def test_a_first_phase_that_is_slow_starts_again_from_a_larger_eps(monkeypatch):
    verdicts, balance = [], engine.Engine.balance

    def watched(self, eps_bits, *others):
        verdicts.append((balance(self, eps_bits, *others), eps_bits))
        return verdicts[-1][0]

    monkeypatch.setattr(engine.Engine, "balance", watched)
    monkeypatch.setattr(engine, "_TRIAL", 1)
    monkeypatch.setattr(engine, "_BARELY_LESS", 0)
    problem = Workload("torus", 20_000).build()
    assert solve(problem, "eps-relax").objective == solve(problem, "simplex").objective
    assert verdicts[0][0] is Verdict.SLOW
    assert verdicts[1][1] > verdicts[0][1]
