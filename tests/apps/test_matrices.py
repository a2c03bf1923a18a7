import numpy as np
import ot
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment, minimize

import netrelax
from netrelax import InputError, NoSolutionError

RANDOM = np.random.default_rng(0)
COST = RANDOM.random((7, 9))
SUPPLY, DEMAND = RANDOM.dirichlet(np.ones(7)), RANDOM.dirichlet(np.ones(9))


def test_transport_agrees_with_pot():
    assert netrelax.transport(SUPPLY, DEMAND, COST) == pytest.approx(
        ot.emd(SUPPLY, DEMAND, COST), abs=1e-12
    )
    smooth = ot.sinkhorn(SUPPLY, DEMAND, COST, 0.05, stopThr=1e-13)
    assert netrelax.transport(SUPPLY, DEMAND, COST, entropy=0.05) == pytest.approx(smooth, abs=1e-6)


def test_a_missing_or_infinite_cell_forbids_its_pair():
    stored = sparse.csr_array(np.where(COST < 0.1, 0, COST))
    plan = netrelax.transport(SUPPLY, DEMAND, stored, quad=COST)
    assert isinstance(plan, sparse.csr_array)
    assert not plan.toarray()[COST < 0.1].any()
    assert plan.toarray() == pytest.approx(
        netrelax.transport(SUPPLY, DEMAND, np.where(COST < 0.1, np.inf, COST), quad=COST)
    )


@pytest.mark.parametrize("cost", [COST, COST.T, np.where(COST < 0.3, np.inf, COST)])
def test_assign_agrees_with_scipy(cost):
    assert np.array_equal(netrelax.assign(cost), linear_sum_assignment(cost))


def test_balance_by_entropy_is_ras():
    scaled = matrix = np.where(COST < 0.1, 0, COST)
    for _ in range(500):
        scaled = scaled * (SUPPLY / scaled.sum(axis=1))[:, None]
        scaled = scaled * DEMAND / scaled.sum(axis=0)
    assert netrelax.balance(matrix, SUPPLY, DEMAND) == pytest.approx(scaled, abs=1e-7)


def test_balance_by_least_squares_agrees_with_scipy():
    matrix, rows, columns = COST[:3, :3], [1, 2, 0.2], [1.2, 1, 1]
    sums = {
        "type": "eq",
        "fun": lambda x: np.append(x.reshape(3, 3).sum(1) - rows, x.reshape(3, 3).sum(0) - columns)[
            1:
        ],
    }
    best = minimize(
        lambda x: ((x - matrix.ravel()) ** 2).sum(),
        np.ones(9),
        bounds=[(0, None)] * 9,
        constraints=sums,
        tol=1e-14,
    )
    assert netrelax.balance(matrix, rows, columns, distance="squares").ravel() == pytest.approx(
        best.x, abs=1e-5
    )


def test_failures_name_rows_and_cells():
    with pytest.raises(NoSolutionError, match="row 1 holds 1, but nothing can leave"):
        netrelax.assign([[1, 2], [np.inf, np.inf]])
    with pytest.raises(InputError, match=r"cell \(0, 1\): the cost must be finite"):
        netrelax.transport([1], [1, 0], [[1, np.nan]])
