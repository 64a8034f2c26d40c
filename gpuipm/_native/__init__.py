"""Compiled kernels, one module for each folder of kernels/cpu."""
