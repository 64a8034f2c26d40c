"""The cheapest way to supply two towns from two mills, in Pyomo, and the price in each town."""

import pyomo.environ as pyo

import gpuipm.interfaces.pyomo  # noqa: F401 - registers the solver

supply, demand = {"hill": 50, "river": 80}, {"east": 60, "west": 40}
cost = {("hill", "east"): 2, ("hill", "west"): 4, ("river", "east"): 5, ("river", "west"): 3}

model = pyo.ConcreteModel()
model.ship = pyo.Var(list(cost), within=pyo.NonNegativeReals)
model.cost = pyo.Objective(expr=sum(cost[route] * model.ship[route] for route in cost))
model.supply = pyo.Constraint(list(supply), rule=lambda m, mill: sum(m.ship[mill, :]) <= supply[mill])
model.demand = pyo.Constraint(list(demand), rule=lambda m, town: sum(m.ship[:, town]) >= demand[town])
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

results = pyo.SolverFactory("gpuipm").solve(model)

print(f"{results.solver.termination_condition}: cost {pyo.value(model.cost):.2f}")
for town in demand:
    print(f"Price in {town}: {model.dual[model.demand[town]]:.2f}")
