"""A PyPSA network, solved through linopy: wind behind a congested line, and gas beside the load."""

import pypsa

import gpuipm.interfaces.linopy

gpuipm.interfaces.linopy.register()

network = pypsa.Network()
network.set_snapshots(range(3))
network.add("Carrier", "AC")
network.add("Bus", ["coast", "city"])
network.add("Line", "link", bus0="coast", bus1="city", x=0.1, r=0.01, s_nom=100)
network.add("Generator", "wind", bus="coast", p_nom=200, p_max_pu=[1.0, 0.8, 0.2], marginal_cost=1)
network.add("Generator", "gas", bus="city", p_nom=200, marginal_cost=60)
network.add("Load", "homes", bus="city", p_set=[80, 150, 120])

status, condition = network.optimize(solver_name="gpuipm", include_objective_constant=False)

print(f"{condition}: cost {network.objective:.0f}")
for bus, prices in network.buses_t.marginal_price.items():
    print(f"Prices at {bus}:", *(f"{price:.0f}" for price in prices))
