"""`gpuipm doctor --benchmark`: generated models go in, and their times on the CPU and the GPU come out.

Read `trials.py` first. `families.py` makes the models, and `table.py` prints the times.
"""
