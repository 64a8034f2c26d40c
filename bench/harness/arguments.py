"""The flags that say how solvers are run."""

import argparse
import ast
import math
from typing import Any

from gpuipm import OptionError
from gpuipm.options import parse_options, usable_cpus

from .solvers import PEER_MODULES, Settings, is_installed

_OWN_FLAGS = {"device": "--device", "threads": "--threads", "time_limit": "--limit"}


def add_run_flags(parser: argparse.ArgumentParser, peers: str) -> None:
    parser.add_argument(
        "--peers", type=_peers, default=peers, help=f"from {', '.join(PEER_MODULES)}, or none ({peers})"
    )
    parser.add_argument("--device", default="cpu", help="gpuipm's device: cpu, cuda or cuda:N (cpu)")
    parser.add_argument("--threads", type=count, default=usable_cpus(), help="for every solver (all CPUs)")
    parser.add_argument("--limit", type=_seconds, default=300.0, help="seconds for each solve (300)")
    parser.add_argument("--repeats", type=count, default=1, help="keep the quickest of this many runs (1)")
    parser.add_argument(
        "--set", type=_option, action="append", default=[], metavar="NAME=VALUE", help="an option of gpuipm"
    )


def settings_from(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> Settings:
    options = dict(arguments.set)
    try:
        parse_options(options | {"device": arguments.device})
    except OptionError as error:
        parser.error(str(error))
    return Settings(arguments.threads, arguments.limit, arguments.device, options)


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be at least 1")
    return int(text)


def _seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError("it must be positive and finite")
    return float(text)


def _peers(text: str) -> list[str]:
    peers = [] if text == "none" else list(dict.fromkeys(text.split(",")))
    for peer in peers:
        if peer not in PEER_MODULES:
            raise argparse.ArgumentTypeError(f"{peer!r} is not one of {', '.join(PEER_MODULES)}")
        if not is_installed(peer):
            raise argparse.ArgumentTypeError(f"{peer} is not installed; run pip install '.[bench]'")
    return peers


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    if name in _OWN_FLAGS:
        raise argparse.ArgumentTypeError(f"use {_OWN_FLAGS[name]} for {name}")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):  # a bare word, such as min-fill
        return name, value
