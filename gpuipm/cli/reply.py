"""A command's output besides its report: warnings, an error and, with --json, one JSON object."""

import json
import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpuipm.cli.flags import in_flag_terms
from gpuipm.cli.log_file import LogFile, Logged
from gpuipm.cli.output import Output

SCHEMA_VERSION = 1


class Reply:
    """The JSON object of a command, filled in as it runs and printed once however it ends."""

    def __init__(self) -> None:
        self.fields: dict[str, Any] = {
            "schema_version": SCHEMA_VERSION,
            "status": "error",
            "objective": None,
            "iterations": 0,
            "device": None,
            "message": "",
            "error": None,
            "warnings": [],
        }
        self.log: LogFile | None = None
        self.has_flags = True  # whether messages spell an option as its flag

    def logged(self, output: Output) -> Output:
        """Return the output, with a copy to the log file if there is one."""
        return output if self.log is None else Logged(output, self.log)

    def warn(self, message: Warning | str, *_where: object, **_more: object) -> None:
        """Record and print a warning. The signature is that of `warnings.showwarning`."""
        self.fields["warnings"].append(self._tell("warning", str(message)))

    def fail(self, message: str) -> None:
        self.fields["error"] = self._tell("error", message)
        self.fields["message"] = self.fields["message"] or self.fields["error"]

    def print_json(self) -> bool:
        """Print the JSON object, and return False if it could not be written."""
        try:
            Output(sys.stdout).line(json.dumps(_strict(self.fields), allow_nan=False))
        except OSError as error:
            self._tell("error", f"standard output: {error.strerror}")
            return False
        return True

    def _tell(self, kind: str, message: str) -> str:
        text = in_flag_terms(message) if self.has_flags else message
        self.logged(Output(sys.stderr)).line(f"gpuipm: {kind}: {text}")
        return text


def _strict(value: Any) -> Any:
    """Return the value in JSON's types. JSON has no NaN or infinity, so they become null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: _strict(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
