"""Everything that differs between the CPU and a GPU."""
