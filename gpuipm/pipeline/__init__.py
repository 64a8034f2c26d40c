"""The stages that `gpuipm/solver.py` calls. Read that file first, then `solution.py` and `run.py`.

A checked `Problem` comes in and a `Result` goes out. The stages pass `Solution` values, in this order:
`model_checks`, `reduction`, `interior_point` (with `attempt`, `checker` and `recovery`), `vertex`, `report`.
`first_order` may take the place of `interior_point`. `checkpoint` saves and resumes the attempts.
"""
