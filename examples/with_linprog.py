"""A diet at the least cost, written for SciPy's `linprog`. Only the import differs."""

import numpy as np

from gpuipm import linprog

foods, price = ["oats", "milk", "beans"], [0.3, 0.6, 0.5]
nutrients = np.array([[390, 130, 340], [13, 7, 21], [50, 240, 110]])  # energy, protein and calcium a serving
needed = np.array([2000, 90, 1000])

result = linprog(price, A_ub=-nutrients, b_ub=-needed, bounds=(0, 6))

print(f"Cost: {result.fun:.4f}")
for food, servings in zip(foods, result.x, strict=True):
    print(f"{food}: {servings:.2f} servings")
print("Cost of one more unit of each nutrient:", -result.ineqlin.marginals)
