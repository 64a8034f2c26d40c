"""Adapters for SciPy, CVXPY, PuLP, Pyomo and linopy. Each module imports only its own tool."""
