"""The interior-point method, written once for every device."""
