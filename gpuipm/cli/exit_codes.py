"""The command's exit codes."""

from enum import IntEnum

from gpuipm.result import Status


class ExitCode(IntEnum):
    SUCCESS = 0
    ERROR = 1
    USAGE = 2
    INFEASIBLE = 3
    UNBOUNDED = 4
    LIMIT = 5
    NOT_CONVERGED = 6
    INTERRUPTED = 130  # 128 + SIGINT, by the shells' convention
    PIPE_CLOSED = 141  # 128 + SIGPIPE
    TERMINATED = 143  # 128 + SIGTERM


OF_STATUS = {
    Status.OPTIMAL: ExitCode.SUCCESS,
    Status.INFEASIBLE: ExitCode.INFEASIBLE,
    Status.UNBOUNDED: ExitCode.UNBOUNDED,
    Status.ITERATION_LIMIT: ExitCode.LIMIT,
    Status.TIME_LIMIT: ExitCode.LIMIT,
    Status.INACCURATE: ExitCode.NOT_CONVERGED,
    Status.NUMERICAL_ERROR: ExitCode.NOT_CONVERGED,
    Status.INTERRUPTED: ExitCode.INTERRUPTED,
}

HELP = (
    "exit codes: 0 optimal, 1 error, 2 wrong usage, 3 infeasible, 4 unbounded, 5 iteration or time limit, "
    "6 inaccurate or numerical error, 130 interrupted, 141 pipe closed, 143 stopped by SIGTERM"
)
