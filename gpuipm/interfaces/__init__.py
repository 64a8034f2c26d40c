"""Adapters for SciPy, CVXPY, PuLP, Pyomo and linopy. Each module imports only its own tool.

A tool's model comes in and is converted to a `Problem`; the `Result` goes out in that tool's own form. Each
`register` makes gpuipm known to its tool by name. Read `cvxpy.py` first. `common.py` has what they share.
"""
