"""Each method solves models by itself, and its iterates show what marks it."""

import numpy as np
import pytest

import gpuipm
from gpuipm.ipm import loop
from gpuipm.ipm.classical import barrier, long_step
from gpuipm.ipm.methods import METHODS
from gpuipm.options import CHOICES, GENERAL_METHODS, LINEAR_METHODS
from tests.generated import planted_model, tiny_model
from tests.oracle import assert_answers, assert_optimal, oracle

ONE_SIDED = [name for name in LINEAR_METHODS if name not in ("simplex", "pdhg")]
CLASSICAL = ["mehrotra", "carpenter", "long-step", *ONE_SIDED]
VARIANTS = [
    *({name: value} for name in ("method", "linear_solver", "ordering") for value in CHOICES[name][1:]),
    *({"linear_solver": "pcg", "preconditioner": name} for name in ("diagonal", "incomplete-cholesky", "lq")),
]


def solve(problem, **options):
    return gpuipm.solve(problem, **{"threads": 1, "presolve": False, **options})


def standard_model(seed=0, m=8, n=20):
    """A x = b and x >= 0, with an interior on both sides."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n))
    b = A @ rng.uniform(0.5, 2, n)
    return gpuipm.Problem(c=A.T @ rng.normal(size=m) + rng.uniform(0.5, 2, n), A=A, row_lower=b, row_upper=b)


@pytest.fixture
def iterates(monkeypatch):
    """(s, z, measures) of every iterate that the loop looks at."""
    seen, is_finished = [], loop.Stopping.is_finished

    def watch(self, point, now, step):
        seen.append((point.s[:-1].copy(), point.z[:-1].copy(), now))
        return is_finished(self, point, now, step)

    monkeypatch.setattr(loop.Stopping, "is_finished", watch)
    return seen


def test_every_method_has_its_option():
    assert set(METHODS) == set(CHOICES["method"]) - {"auto", "simplex", "pdhg"}


@pytest.mark.parametrize("options", VARIANTS, ids=lambda options: "-".join(options.values()))
def test_small_netlib_models(public_models, options):
    for name in ("afiro", "sc50a", "sc105", "scsd1", "blend"):
        problem = gpuipm.read(public_models / f"netlib/{name}.mps.gz")
        result = solve(problem, presolve=True, **options)
        assert_answers(problem, result, *oracle(problem))
        assert all(result.stats[key] == value for key, value in options.items() if key != "method")


@pytest.mark.parametrize("method", CLASSICAL)
def test_every_kind_of_bound(method):
    for seed in range(3):
        problem, optimum = planted_model(seed, m=15, n=30)
        assert_answers(problem, solve(problem, method=method), "optimal", optimum)


@pytest.mark.parametrize("method", CLASSICAL)
def test_no_wrong_status_and_no_other_method(method, monkeypatch):
    monkeypatch.setattr(loop, "METHODS", {method: METHODS[method]})
    settled = set()
    for seed in range(12):
        problem = tiny_model(seed)
        result = solve(problem, method=method, max_iter=200)
        if result.status in ("optimal", "infeasible", "unbounded"):
            assert_answers(problem, result, *oracle(problem))
            settled.add(result.status)
    # Dual affine scaling may find the ray of an unbounded model, and then no feasible x.
    assert settled >= {"optimal", "infeasible"} | (set() if method == "dual-affine" else {"unbounded"})


def test_long_step_stays_in_its_neighbourhood(iterates, monkeypatch):
    monkeypatch.setattr(long_step, "GAMMA", 0.2)
    result = solve(standard_model(), method="long-step")
    least = [(s * z).min() / now.mu for s, z, now in iterates]
    assert result.status == "optimal" and least[0] == pytest.approx(1)
    assert 0.2 <= min(least) < 0.25
    assert all(line.primal_step == line.dual_step for line in result.history)


@pytest.mark.parametrize("side", ["primal", "dual"])
def test_affine_scaling_improves_its_side_by_steps_of_two_thirds(iterates, side):
    assert solve(standard_model(), method=f"{side}-affine").status == "optimal"
    feasible = [point for point in iterates if getattr(point[2], f"{side}_error") < 1e-9][:10]
    own = np.array([s if side == "primal" else z for s, z, _ in feasible])
    gains = np.diff(
        [now.primal_objective if side == "primal" else -now.dual_objective for *_, now in feasible]
    )
    assert len(feasible) == 10 and np.all(gains < 0)
    assert (own[1:] / own[:-1]).min(axis=1) == pytest.approx(1 / 3, abs=1e-3)


@pytest.mark.parametrize("side", ["primal", "dual"])
def test_barrier_method_reaches_the_centre_of_each_mu(iterates, side, monkeypatch):
    monkeypatch.setattr(barrier, "NEAR_CENTRE", 1e-2)
    assert solve(standard_model(), method=f"{side}-barrier").status == "optimal"
    centres = np.log([now.mu for s, z, now in iterates[1:] if np.ptp(s * z) < 2e-4 * now.mu])
    falls = np.diff(centres)[np.diff(centres) < -0.1]
    assert len(falls) > 8 and np.exp(falls) == pytest.approx(barrier.REDUCTION, rel=1e-2)


def test_carpenter_buys_iterations_with_solves():
    models = [planted_model(seed)[0] for seed in range(5)]
    once, repeated = ([solve(model, method=name) for model in models] for name in ("mehrotra", "carpenter"))
    assert sum(result.iterations for result in repeated) < sum(result.iterations for result in once)
    assert sum(result.stats.solves for result in repeated) > sum(result.stats.solves for result in once)


def quadratic_model():
    return gpuipm.Problem(c=[-1, -1], Q=[[2, 1], [1, 2]], A=[[1, 1]], row_lower=-np.inf, row_upper=0.5)


@pytest.mark.parametrize("method", GENERAL_METHODS)
def test_general_methods_take_a_quadratic_objective(method):
    assert solve(quadratic_model(), method=method).x == pytest.approx([0.25, 0.25], abs=1e-6)


@pytest.mark.parametrize(
    "options", [*({"method": name} for name in LINEAR_METHODS), {"finite_termination": True}]
)
def test_the_others_refuse_one(options):
    with pytest.raises(gpuipm.OptionError, match=rf"{next(iter(options))}.* needs a linear objective"):
        solve(quadratic_model(), **options)


@pytest.mark.parametrize(
    "options",
    [{"method": name} for name in ("carpenter", "long-step", "primal-affine", "dual-barrier")]
    + [{"linear_solver": "pcg", "preconditioner": "lq"}],
    ids=lambda options: "-".join(options.values()),
)
def test_on_the_gpu(cuda_library, options):
    problem = standard_model(m=4, n=9)
    result = solve(problem, device="cuda", fallback=False, **options)
    assert (result.status, result.device) == ("optimal", "cuda:0")
    assert_optimal(problem, result.x, result.y, result.z)


@pytest.mark.parametrize("options", [*VARIANTS, {"finite_termination": True}], ids=str)
def test_a_solver_keeps_its_option_through_an_update(options):
    problem = standard_model()
    with gpuipm.Solver(problem, threads=1, **options) as solver:
        solver.solve()
        solver.update(c=problem.c + 0.1)
        assert_answers(solver.problem, solver.solve(), *oracle(solver.problem))
