"""What PDHG's work on a model costs at a device's prices."""

from gpuipm.devices.prices import NOMINAL, Prices
from gpuipm.problem import Problem

# The bytes that a step moves. Both products read a value and an index for each entry.
BYTES_PER_ENTRY, BYTES_PER_COLUMN, BYTES_PER_ROW = 24, 80, 64
STEP_LAUNCHES = 2
SETUP_SECONDS_PER_ENTRY = 2e-7  # of scaling on the host
TYPICAL_STEPS = 20_000
LEAST_TRIAL_STEPS = 300  # Fewer tell nothing of the rate of progress.
LEAST_TRIAL_SECONDS = 0.15

# Planning pauses for a trial once a factorisation is known to cost as much as this many steps. The trial
# counts on fewer of them than a solve has, as another ordering might still do better.
HOPELESS_STEPS, LEAST_HOPELESS_FLOPS, UNPLANNED_RIVAL_STEPS = 2000, 1e10, 25_000


def step_bytes(problem: Problem) -> int:
    rows, columns = problem.A.shape
    return BYTES_PER_ENTRY * problem.A.nnz + BYTES_PER_COLUMN * columns + BYTES_PER_ROW * rows


def step_seconds(problem: Problem, prices: Prices) -> float:
    return prices.seconds(traffic=step_bytes(problem), launches=STEP_LAUNCHES)


def setup_seconds(problem: Problem, prices: Prices) -> float:
    return (SETUP_SECONDS_PER_ENTRY + prices.setup) * problem.A.nnz


def typical_seconds(problem: Problem, prices: Prices) -> float:
    return setup_seconds(problem, prices) + TYPICAL_STEPS * step_seconds(problem, prices)


def steps_in(seconds: float, problem: Problem, prices: Prices) -> float:
    return seconds / step_seconds(problem, prices)


def is_worth_trying(steps: float, problem: Problem, prices: Prices) -> bool:
    seconds = steps * step_seconds(problem, prices)
    return steps >= LEAST_TRIAL_STEPS and seconds >= max(setup_seconds(problem, prices), LEAST_TRIAL_SECONDS)


def hopeless_flops(problem: Problem) -> float:
    return max(HOPELESS_STEPS * step_seconds(problem, NOMINAL) * NOMINAL.flop_rate, LEAST_HOPELESS_FLOPS)
