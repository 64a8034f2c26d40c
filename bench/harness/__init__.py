"""What the benchmark scripts share. A script in bench/ imports it as `harness`."""
