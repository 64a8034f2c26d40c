"""A workshop's most profitable week, in PuLP, and what an hour of labour is worth to it."""

import pulp

import gpuipm.interfaces.pulp

gpuipm.interfaces.pulp.register()

plan = pulp.LpProblem("workshop", pulp.LpMaximize)
doors, windows = plan.add_variable("doors", 0, 4), plan.add_variable("windows", 0)
plan += 3 * doors + 5 * windows
plan += 2 * windows <= 12, "glass"
plan += 3 * doors + 2 * windows <= 18, "labour"

plan.solve(pulp.getSolver("GPUIPM", msg=False))

print(f"{plan.solverModel.status.capitalize()}: {doors.value():.2f} doors and {windows.value():.2f} windows")
print(f"An hour of labour is worth {plan.get_constraint_by_name('labour').pi:.2f}")
