"""An argument parser whose complaints are one-line errors like any other."""

import argparse
import difflib
from typing import Any, NoReturn

from gpuipm.errors import OptionError


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would stop working when a flag is added.
        super().__init__(allow_abbrev=False, **settings)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Each subcommand refuses its own unknown flags, as only it can suggest the nearest."""
        arguments, unknown = super().parse_known_args(args, namespace)
        if unknown:
            word = next((word for word in unknown if word.startswith("--")), unknown[0])
            nearest = difflib.get_close_matches(word.partition("=")[0], self._option_string_actions, n=1)
            self.error(f"unknown argument {word!r}" + (f"; did you mean {nearest[0]}?" if nearest else ""))
        return arguments, unknown

    def error(self, message: str) -> NoReturn:
        raise OptionError(f"{message} (see {self.prog} --help)")
