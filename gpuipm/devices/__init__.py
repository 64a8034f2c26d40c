"""Everything that differs between the CPU and a GPU.

Host arrays and sparse matrices come in. Device arrays, matrix products and factorisations go out. Read
`contract.py` first: it defines the `Device` that `cpu/` and `cuda/` implement. `selection.py` chooses one for
a solve, by the rates in `prices.py`, and `blas_threads.py` limits the host's BLAS threads during it.
"""
