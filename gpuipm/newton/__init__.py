"""Solves the Newton equations of an interior-point iteration.

A matrix and a diagonal come in, and a direction goes out. Read `contract.py` first, then `chooser.py`, which
picks a factorisation (`direct/`) or conjugate gradients (`iterative/`). `refinement.py` refines either, and
`outlook.py` predicts their cost on a device.
"""
