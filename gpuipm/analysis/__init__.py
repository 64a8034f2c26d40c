"""Questions to ask after a solve. See docs/analysis.md."""

from gpuipm.analysis.common import AnalysisError
from gpuipm.analysis.infeasible_subset import InfeasibleSubset, iis
from gpuipm.analysis.optimal_face import Partition, partition
from gpuipm.analysis.sensitivity import Ranging, ranging

__all__ = ["AnalysisError", "InfeasibleSubset", "Partition", "Ranging", "iis", "partition", "ranging"]
