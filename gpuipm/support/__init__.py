"""Utilities for every layer. They take and return arrays, numbers and text, never a `Problem` or `Result`.

Read `arrays.py` first, for the array types in all signatures. `inputs.py` checks users' data, `sparse.py` and
`scaling.py` work on matrices, `clock.py` keeps the time limit, and `log.py`, `plot.py` and `notebook.py`
display a solve. `state.py` is what a method saves in a checkpoint, and `cgroups.py` reads a job's limits.
"""
