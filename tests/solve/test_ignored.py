import pytest

from netrelax import InputWarning, Problem, Solver, solve

LINEAR = Problem([0, 0], [1, 1], [4, -4], cost=[1, 2], upper=3)
CONVEX = Problem([0, 0], [1, 1], [4, -4], quad=[1, 2])
MOST = Problem.max_flow([0, 1], [1, 2], [3, 2], 0, 2)
PAIRS = Problem.assignment([0, 0], [0, 1], [1, 2])


@pytest.mark.parametrize(
    ("problem", "method", "settings", "subject"),
    [
        (LINEAR, "eps-relax", {"threshold": 1}, "option threshold"),
        (MOST, "eps-relax", {"direction": "down"}, "option direction"),
        (MOST, "eps-relax", {"factor": 4}, "option factor"),
        (MOST, "eps-relax", {"warm_start": (0, 0)}, "the warm start"),
        (MOST, "auto", {"warm_start": (0, 0)}, "the warm start"),
        (PAIRS, "auction", {"warm_start": (0, 0)}, "the warm start"),
        (LINEAR, "eps-relax", {"warm_start": (0, 0), "schedule": "simulated"}, "the warm start"),
        (CONVEX, "relax", {"form": "maximal", "pin": 1, "omega": 1.5}, "option omega"),
        (
            CONVEX,
            "relax",
            {"form": "minimal", "pin": 1, "line_search": "newton"},
            "option line_search",
        ),
        (
            Problem([0], [1], [2, -1], 1, gain=0.5),
            "interior",
            {"preconditioner": "tree"},
            "option preconditioner",
        ),
    ],
)
def test_a_setting_without_effect_gets_a_warning(problem, method, settings, subject):
    with pytest.warns(InputWarning, match=f"^{subject} is ignored") as caught:
        assert solve(problem, method, **settings).status == "optimal"
    assert [warning.filename for warning in caught] == [__file__]


def test_a_solvers_own_start_is_ignored_in_silence():
    solver = Solver(MOST)
    solver.solve()
    solver.update(upper=[3, 5])
    assert solver.solve().objective == 3
