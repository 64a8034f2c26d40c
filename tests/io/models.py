"""Sample models, and comparisons of models."""

from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp

from gpuipm import Problem

SAMPLES = Path(__file__).parent / "samples"
VECTORS = ("c", "row_lower", "row_upper", "lower", "upper", "offset")

PLAN = Problem(
    c=[3.5, -1.25, 0, 0.5, 0],
    A=[[2, 0, 0, 0, -1], [1, 1, 0, 0, 0], [0, 1, -1, 0, 0], [0, 0, 0.5, 1, 0]],
    row_lower=[10, 5, 0, 0.5],
    row_upper=[40, np.inf, 0, 2],
    lower=[0, 1, -np.inf, -np.inf, 4],
    upper=[15, np.inf, 8, np.inf, 4],
    offset=10,
    maximize=True,
    row_names=["labour", "demand", "balance", "blend"],
    col_names=["make", "buy", "store", "trade", "rent"],
)


def edited(sample, old, new):
    text = (SAMPLES / sample).read_text()
    assert old in text
    return text.replace(old, new, 1)


def assert_same_numbers(found, expected, zero_signs=True):
    for name in VECTORS:
        first, second = (np.asarray(getattr(problem, name)) for problem in (found, expected))
        assert np.array_equal(first, second), name
        assert not zero_signs or np.array_equal(np.signbit(first), np.signbit(second)), name
    assert found.maximize == expected.maximize
    assert found.A.shape == expected.A.shape and (found.A != expected.A).nnz == 0
    first, second = (sp.csc_array((len(p.c),) * 2) if p.Q is None else p.Q for p in (found, expected))
    assert (first != second).nnz == 0


def assert_same(found, expected):
    assert_same_numbers(found, expected)
    assert (found.row_names, found.col_names) == (expected.row_names, expected.col_names)


def read_with_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    model = highs.getModel()
    lp, matrix, hessian, Q = model.lp_, model.lp_.a_matrix_, model.hessian_, None
    if hessian.dim_:
        Q = sp.csc_array((hessian.value_, hessian.index_, hessian.start_), shape=(hessian.dim_,) * 2)
        Q = Q + sp.tril(Q, -1).T
    return Problem(
        c=lp.col_cost_,
        A=sp.csc_array((matrix.value_, matrix.index_, matrix.start_), shape=(lp.num_row_, lp.num_col_)),
        row_lower=lp.row_lower_,
        row_upper=lp.row_upper_,
        lower=lp.col_lower_,
        upper=lp.col_upper_,
        offset=lp.offset_,
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        Q=Q,
    )
