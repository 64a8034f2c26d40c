"""Checks an answer against the model as the user gave it. No status is reported without these checks.

A problem and a point or a ray come in; residuals or a checked ray go out. Read `residuals.py` first.
`terms.py` does its vector work.
`rays.py` checks the proofs of `infeasible` and `unbounded`, and `convexity.py` checks Q.
"""
