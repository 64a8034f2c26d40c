"""Several solves at a time: `Problem`s come in, and a `Result` for each solve goes out.

Read `sequence.py` first. Its `Solver` solves one model again after each update. `many.py` has `solve_many`,
which solves independent models in the worker processes of `pool.py`. `scenarios.py` has `solve_batch`, for
one matrix with many costs and bounds. Such members iterate together in `lockstep/`, and `groups.py` finds
them among the models of `solve_many`. `spreading.py` shares models between the cores and `gpu_pool.py`.
"""
