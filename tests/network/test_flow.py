import csv
from collections import Counter

import numpy as np
import pytest

import gpuipm
from gpuipm.network import min_cost_flow
from gpuipm.network.pipeline import solve_exactly_if_flow
from gpuipm.options import Options
from tests.network.graphs import as_problem, assert_exactly_optimal, feasible_network, incidence
from tests.oracle import assert_optimal, oracle


def odd_network(seed):
    """Loops, parallel arcs, lone nodes, lower bounds, negative costs, and fixed and unlimited arcs."""
    rng = np.random.default_rng(seed)
    nodes, arcs = rng.integers(1, 14), rng.integers(0, 40)
    tails, heads = rng.integers(nodes, size=(2, arcs))
    lower = rng.integers(-3, 4, arcs) * (rng.random(arcs) < 0.3)
    flow = lower + rng.integers(0, 5, arcs)
    capacity = np.where(rng.random(arcs) < 0.2, np.inf, flow + rng.integers(0, 3, arcs))
    supply = incidence(tails, heads, nodes) @ flow
    if seed % 3 == 0:
        np.add.at(supply, rng.integers(nodes, size=2), [9, -9 + (seed % 4 == 0)])
    return tails, heads, rng.integers(-4, 12, arcs), capacity, supply, lower


def assert_cut_is_violated(cut, tails, heads, cost, capacity, supply, lower):
    leaves, enters = np.isin(tails, cut) & ~np.isin(heads, cut), np.isin(heads, cut) & ~np.isin(tails, cut)
    least, most = lower[leaves].sum() - capacity[enters].sum(), capacity[leaves].sum() - lower[enters].sum()
    assert not least <= supply[cut].sum() <= most


def test_odd_networks_agree_with_the_oracle_and_come_with_proofs():
    seen = Counter()
    for seed in range(150):
        tails, heads, cost, capacity, *_ = network = odd_network(seed)
        result, (status, objective) = min_cost_flow(*network, threads=1), oracle(as_problem(*network))
        seen[status] += 1
        assert result.status == status, seed
        if status == "optimal":
            assert_exactly_optimal(result, *network)
            assert result.objective == round(objective)
        elif status == "infeasible":
            assert_cut_is_violated(result.cut, *network)
        else:
            cycle = result.cycle
            assert sorted(tails[cycle]) == sorted(heads[cycle])
            assert cost[cycle].sum() < 0 and np.isinf(capacity[cycle]).all()
    assert min(seen[status] for status in ("optimal", "infeasible", "unbounded")) >= 10


def test_fractional_data_are_solved_to_the_tolerance():
    for seed in range(45):
        tails, heads, cost, capacity, supply, lower = odd_network(seed)
        network = tails, heads, cost * 0.1, capacity / 3, supply / 3, lower / 3
        problem, result = as_problem(*network), min_cost_flow(*network, threads=1)
        assert result.status == oracle(as_problem(*odd_network(seed)))[0], seed
        if result.status == "optimal":
            assert_optimal(problem, result.flow, result.potential, problem.c - problem.A.T @ result.potential)


@pytest.mark.parametrize(
    "options",
    [{}, {"linear_solver": "pcg"}, {"linear_solver": "adaptive"}, {"tol": 0.1}, {"method": "homogeneous"}],
)
def test_the_flow_is_exact_under_any_options(options):
    network = feasible_network(200, 1500)
    assert_exactly_optimal(min_cost_flow(*network, threads=1, **options), *network)


def test_rounding_ends_the_iterations_early():
    network = feasible_network(300, 2400)
    plain = gpuipm.solve(as_problem(*network), presolve=False, threads=1)
    assert 0 < min_cost_flow(*network, threads=1).iterations < plain.iterations


def test_ties_give_a_whole_flow_and_not_the_centre():
    workers, jobs = np.divmod(np.arange(400), 20)
    network = workers, 20 + jobs, np.ones(400), np.ones(400), np.repeat([1, -1], 20)
    assert_exactly_optimal(min_cost_flow(*network), *network)


def test_huge_numbers_stay_exact():
    tails, heads, cost, capacity, supply = feasible_network(40, 300)
    capacity = np.where(np.arange(300) % 2, 2.0**62, capacity * 10**7)
    network = tails, heads, cost * 10**8 + np.arange(300) % 7, capacity, supply * (10**7 - 1)
    result = min_cost_flow(*network)
    assert result.objective > 2**53
    assert_exactly_optimal(result, *network)


def test_an_expander_takes_pcg():
    network = feasible_network(3000, 24000)
    result = min_cost_flow(*network, threads=1)
    assert_exactly_optimal(result, *network)
    assert (result.stats.linear_solver, result.stats.preconditioner) == ("pcg", "spanning-tree")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0], [1], 1, 3, [5, -5]), "must send out 5, but their arcs allow only 3"),
        (([0, 1], [1, 2], 1, [9, 3], [5, 0, -5]), "must take in 5, but their arcs allow only 3"),
        (([0], [1], 1, None, [5, -4]), "the supplies add up to 1"),
        (([0], [1], 1, 3, [4, -4], 4), "arc 0 has lower bound 4 above its capacity 3"),
    ],
)
def test_infeasible_says_why(arguments, message):
    result = min_cost_flow(*arguments)
    assert result.status == "infeasible" and message in result.message


@pytest.mark.parametrize(
    ("option", "status"), [("time_limit", "time_limit"), ("max_iter", "iteration_limit")]
)
def test_limits_are_kept(option, status):
    assert min_cost_flow(*feasible_network(50, 400), **{option: 0}).status == status


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0], [2], 1, 1, [0, 0]), r"heads\[0\] is 2; .* from 0 to 1"),
        (([0.5], [1], 1, 1, [0, 0]), r"tails\[0\] is 0.5"),
        (([0], [1, 0], 1, 1, [0, 0]), "heads has 2 entries, but there are 1 arcs"),
        (([0], [1], np.nan, 1, [0, 0]), r"cost\[0\] is nan"),
        (([0], [1], 1, np.nan, [0, 0]), r"capacity\[0\] is nan"),
        (([0], [1], 1, 1, [0, np.inf]), r"supply\[1\] is inf"),
        (([0], [1], 1, 1, 0), "supply must have one entry for each node"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(gpuipm.ModelError, match=message):
        min_cost_flow(*arguments)


def test_a_problem_is_rounded_only_if_it_is_a_flow():
    common = {"c": [1, 1], "row_lower": 3, "row_upper": 3, "upper": 2, "maximize": True}
    flow = solve_exactly_if_flow(gpuipm.Problem(A=[[1, 1]], **common), Options())
    assert flow.objective == 3 and sorted(flow.x) == [1, 2] and flow.y == [1]
    other = solve_exactly_if_flow(gpuipm.Problem(A=[[2, 2]], **common), Options())
    assert other.objective == pytest.approx(1.5)


def test_public_networks_reach_their_reference_exactly(public_models):
    with open(public_models / "dimacs" / "reference.tsv") as file:
        references = {row["file"]: int(row["objective"]) for row in csv.DictReader(file, delimiter="\t")}
    assert references
    for name, objective in references.items():
        result = solve_exactly_if_flow(gpuipm.read(public_models / "dimacs" / name), Options(threads=1))
        assert result.objective == objective and np.array_equal(result.x, np.rint(result.x)), name
