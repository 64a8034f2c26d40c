"""The CUDA device. Importing these modules does not import CuPy; opening a GPU does."""
