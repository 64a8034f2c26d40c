"""Ways to solve the Newton equations, behind one contract."""
