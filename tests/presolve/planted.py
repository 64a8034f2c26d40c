"""Small random models with every kind of bound, and with the structure that the rules look for."""

import numpy as np

from gpuipm.problem import Problem

COEFFICIENTS = [-3.0, -2.0, -1.0, -1.0, 1.0, 1.0, 2.0, 0.5]


class Draft:
    """A model built around a point x, which meets every bound."""

    def __init__(self, rng):
        self.rng = rng
        m, n = rng.integers(2, 7), rng.integers(3, 9)
        self.A = rng.choice(COEFFICIENTS, (m, n)) * (rng.random((m, n)) < rng.uniform(0.3, 0.8))
        self.x = rng.integers(-2, 4, n).astype(float)
        self.lower, self.upper = np.array([self.interval() for _ in range(n)]).T + self.x
        self.below, self.above = np.array([self.interval(equal=0.3) for _ in range(m)]).T
        self.c = rng.integers(-3, 4, n).astype(float)

    def interval(self, equal=0.05):
        """Offsets of two bounds from a value between them."""
        if self.rng.random() < equal:
            return 0.0, 0.0
        below, above = self.rng.choice([0, 0, 1, 2, 5, np.inf, np.inf], 2)
        return -below, above

    def sparse(self, size, count):
        values = np.zeros(size)
        places = self.rng.permutation(size)[:count]
        values[places] = self.rng.choice(COEFFICIENTS, len(places))
        return values

    def add_row(self, values, interval=None):
        below, above = interval or self.interval(equal=0.3)
        self.A = np.vstack([self.A, values])
        self.below, self.above = np.append(self.below, below), np.append(self.above, above)

    def add_column(self, values, cost=None, interval=None):
        below, above = interval or self.interval()
        x = float(self.rng.integers(-2, 4))
        self.A, self.x = np.column_stack([self.A, values]), np.append(self.x, x)
        self.lower, self.upper = np.append(self.lower, x + below), np.append(self.upper, x + above)
        self.c = np.append(self.c, self.rng.integers(-3, 4) if cost is None else cost)

    def new_row(self, count):
        return self.sparse(self.A.shape[1], count)

    def new_column(self, count):
        return self.sparse(self.A.shape[0], count)

    def factor(self):
        return self.rng.choice(COEFFICIENTS)


def singleton_row(d):
    d.add_row(d.new_row(1))


def empty_row(d):
    d.add_row(d.new_row(0))


def fixed_column(d):
    d.add_column(d.new_column(2), interval=(0.0, 0.0))


def empty_column(d):
    d.add_column(d.new_column(0))


def forcing_row(d):
    values = np.abs(d.new_row(4)) * np.where(d.x == d.lower, 1, np.where(d.x == d.upper, -1, 0))
    d.add_row(*((values, (-np.inf, 0.0)) if d.rng.random() < 0.5 else (-values, (0.0, 2.0))))


def doubleton_equation(d):
    d.add_row(d.new_row(2), (0.0, 0.0))


def penalty_column(d):
    d.add_column(d.new_column(1), cost=d.rng.integers(1, 4), interval=(0.0, np.inf))


def unlocked_column(d):
    helps = np.where(np.isinf(d.above), 1, np.where(np.isinf(d.below), -1, 0))
    d.add_column(np.abs(d.new_column(4)) * helps, cost=0, interval=(d.interval()[0], np.inf))


def free_column(d):
    width = d.rng.choice([np.inf, 100.0])
    d.add_column(d.new_column(d.rng.integers(1, 4)), interval=(-width, width))


def slack_column(d):
    d.add_column(d.new_column(1), cost=0)


def duplicate_column(d):
    j, factor = d.rng.integers(len(d.c)), d.factor()
    d.add_column(factor * d.A[:, j], cost=factor * d.c[j] + d.rng.choice([0, 0, 1, -1]))


def duplicate_row(d):
    d.add_row(d.factor() * d.rng.choice(d.A))


def implied_row(d):
    d.add_row(d.new_row(2), (-np.inf, 20.0))


def equality_inside_a_row(d):
    equality = d.new_row(3)
    d.add_row(equality, (0.0, 0.0))
    d.add_row(d.factor() * equality + d.new_row(2))


def dependent_equality(d):
    first, second = d.new_row(4), d.new_row(3)
    for values in (first, second, d.factor() * first + d.factor() * second):
        d.add_row(values, (0.0, 0.0))


PLANTS = {
    "singleton rows": singleton_row,
    "fixed columns": fixed_column,
    "empty rows": empty_row,
    "empty columns": empty_column,
    "forcing and redundant rows": forcing_row,
    "doubleton equations": doubleton_equation,
    "dominated columns": penalty_column,
    "unlocked columns": unlocked_column,
    "free columns": free_column,
    "slack columns": slack_column,
    "duplicate columns": duplicate_column,
    "duplicate rows": duplicate_row,
    "implied rows": implied_row,
    "sparsify": equality_inside_a_row,
    "dependent equalities": dependent_equality,
}


def planted_model(seed, plants, *, rescale=False, infinity=np.inf):
    """Most have an optimum; some are infeasible or unbounded. `infinity` stands for no column bound."""
    rng = np.random.default_rng(seed)
    d = Draft(rng)
    for _ in range(rng.integers(2, 7)):
        plants[rng.integers(len(plants))](d)
    m, n = d.A.shape
    if rng.random() < 0.7:
        # Costs that some duals of the right signs can match, so that the model is bounded.
        y = _within_signs(rng.integers(-1, 2, m) * (rng.random(m) < 0.5), d.below, d.above)
        d.c = d.A.T @ y + _within_signs(d.c - d.A.T @ y, d.lower, d.upper)
    activity = d.A @ d.x + (rng.integers(-4, 5, m) if rng.random() < 0.2 else 0)
    rows, columns = (10 ** rng.uniform(-3, 3, size) if rescale else np.ones(size) for size in (m, n))
    return Problem(
        c=d.c * columns,
        A=d.A * rows[:, None] * columns,
        row_lower=(activity + d.below) * rows,
        row_upper=(activity + d.above) * rows,
        lower=np.maximum(d.lower / columns, -infinity),
        upper=np.minimum(d.upper / columns, infinity),
        offset=float(rng.integers(-3, 4)),
    )


def _within_signs(duals, lower, upper):
    return np.clip(duals, np.where(np.isinf(upper), 0, -np.inf), np.where(np.isinf(lower), 0, np.inf))
