"""The interior-point methods, by their value of the option `method`."""

from collections.abc import Callable
from functools import partial

from gpuipm.ipm.classical.affine import AffineScaling
from gpuipm.ipm.classical.barrier import Barrier
from gpuipm.ipm.classical.correctors import Carpenter, Mehrotra
from gpuipm.ipm.classical.long_step import LongStep
from gpuipm.ipm.directions import Directions
from gpuipm.ipm.homogeneous import Homogeneous
from gpuipm.ipm.iterate import DeviceModel
from gpuipm.ipm.method import Method
from gpuipm.ipm.predictor_corrector import PredictorCorrector

METHODS: dict[str, Callable[[DeviceModel, Directions], Method]] = {
    "predictor-corrector": PredictorCorrector,
    "homogeneous": Homogeneous,
    "mehrotra": Mehrotra,
    "carpenter": Carpenter,
    "long-step": LongStep,
    "primal-affine": partial(AffineScaling, primal=True),
    "dual-affine": partial(AffineScaling, primal=False),
    "primal-barrier": partial(Barrier, primal=True),
    "dual-barrier": partial(Barrier, primal=False),
}
