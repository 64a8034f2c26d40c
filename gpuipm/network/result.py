"""What the results of all network problems have in common."""

from dataclasses import dataclass

from gpuipm.result import Iteration, Stats, Status


@dataclass(kw_only=True, repr=False, eq=False)
class NetworkResult:
    status: Status
    iterations: int
    device: str
    message: str
    history: list[Iteration]
    stats: Stats
