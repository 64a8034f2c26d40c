"""Network problems, solved exactly: minimum-cost flow and the fractional (g, f)-factor."""

from gpuipm.network.factor import FactorResult, fractional_factor
from gpuipm.network.flow import FlowResult, min_cost_flow

__all__ = ["FactorResult", "FlowResult", "fractional_factor", "min_cost_flow"]
