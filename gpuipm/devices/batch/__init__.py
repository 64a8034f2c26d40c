"""A device as the members of a batch see it: every vector has a column for each member.

Read `device.py` first. `factor.py` factorises all members' Newton matrices with one pattern. `kernels.py`
runs the kernels on the CPU, and `cuda.py` on a GPU, where `block_diagonal.py` factorises large members.
"""
