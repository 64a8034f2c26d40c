"""Copies the report to the file that `--log-file` names."""

import warnings
from contextlib import AbstractContextManager

from gpuipm.cli.output import Output
from gpuipm.errors import GpuipmWarning


class LogFile(Output):
    """Appends each line at once, so a killed job leaves its log. A full disk does not stop the solve."""

    def __init__(self, path: str) -> None:
        super().__init__(None)
        self._file = open(path, "ab", buffering=0)  # noqa: SIM115

    def close(self) -> None:
        self._file.close()

    def _write(self, label: str, text: str, style: str) -> None:
        if self._file.closed:
            return
        try:
            self._file.write(f"{label}{text}\n".encode(errors="backslashreplace"))
        except OSError as error:
            self.close()
            message = f"{self._file.name}: {error.strerror}; the log ends here"
            warnings.warn(message, GpuipmWarning, stacklevel=1)


class Logged(Output):
    """An output whose lines also go to the log."""

    def __init__(self, shown: Output, log: LogFile) -> None:
        super().__init__(None)
        self._shown, self._log = shown, log

    def line(self, text: str = "", style: str = "") -> None:
        self._shown.line(text, style)
        self._log.line(text)

    def field(self, label: str, text: str, style: str = "") -> None:
        self._shown.field(label, text, style)
        self._log.field(label, text)

    def working(self, activity: str) -> AbstractContextManager[None]:
        return self._shown.working(activity)
