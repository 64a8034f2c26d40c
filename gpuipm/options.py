"""The options of a solve.

`SolveOptions` is their one definition. The checks, the `Options` that the solver reads, the command-line
flags and the list in `help(gpuipm.solve)` are all derived from it.
"""

import difflib
import inspect
import math
import numbers
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import field, make_dataclass, replace
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, TypeVar, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from gpuipm.errors import ModelError, OptionError
from gpuipm.result import Basis, Iteration, Result
from gpuipm.support import inputs
from gpuipm.support.cgroups import usable_cpus

Function = TypeVar("Function", bound=Callable[..., Any])

GeneralMethod = Literal["auto", "predictor-corrector", "homogeneous", "mehrotra", "carpenter", "long-step"]
# These take no QPs.
LinearMethod = Literal["primal-affine", "dual-affine", "primal-barrier", "dual-barrier", "simplex", "pdhg"]
GENERAL_METHODS: tuple[str, ...] = get_args(GeneralMethod)
LINEAR_METHODS: tuple[str, ...] = get_args(LinearMethod)
OWN_MAX_ITER = {"simplex": 10**9, "pdhg": 10**7}  # the defaults of methods whose iterations are cheap
DEVICE_NAME = re.compile(r"auto|cpu|cuda(:[0-9]+)?")


def _is_switch(value: object) -> bool:
    return isinstance(value, int | np.bool_) and value in (0, 1)


class Rule(NamedTuple):
    """The values that an option accepts: in words, as a test and, if they are names, as a list."""

    wanted: str
    accepts: Callable[[Any], object]
    names: tuple[str, ...] = ()


class Option(NamedTuple):
    """An option's default, description and rule. An option with Literal values gets its rule from them."""

    default: object
    summary: str  # also the help of its flag
    details: str = ""
    rule: Rule = Rule("True or False", _is_switch)

    def documentation(self, name: str) -> str:
        """Return the option's entry in a NumPy-style docstring."""
        heading = f"{name} : {self.rule.wanted}; default {self.default!r}"
        text = f"{self.summary[0].upper()}{self.summary[1:]}. {self.details}"
        wrapper = textwrap.TextWrapper(100, subsequent_indent="    ", break_on_hyphens=False)
        return f"{wrapper.fill(heading)}\n{wrapper.fill(f'    {text}')}"


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _is_path(value: object) -> bool:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    return isinstance(text, str) and text not in ("", "-") and "\0" not in text


def _one_of(names: tuple[str, ...], pattern: re.Pattern[str] | None = None) -> Rule:
    matches = names.__contains__ if pattern is None else pattern.fullmatch
    wanted = f"one of {', '.join(map(repr, names))}"
    return Rule(wanted, lambda value: isinstance(value, str) and matches(value), names)


_COUNT = Rule("an integer >= 0", lambda value: _is_number(value) and value >= 0 and value % 1 == 0)


class SolveOptions(TypedDict, total=False):
    """The keyword options of `solve` and of every other call that solves a model.

    `help(gpuipm.solve)` describes each one. None leaves an option at its default. Annotate a dictionary of
    options with this type to have a type checker check it.

    Examples
    --------
    >>> options: gpuipm.SolveOptions = {"method": "simplex", "time_limit": 60}
    >>> gpuipm.solve([[1, 2]], [4], [1, 1], **options).objective
    2.0
    """

    device: Annotated[
        str | None,
        Option(
            "auto",
            "where the iterations run",
            "'auto' uses a GPU if there is one and it is predicted to be faster.",
            _one_of(("auto", "cpu", "cuda", "cuda:N"), DEVICE_NAME),
        ),
    ]
    fallback: Annotated[
        bool | None,
        Option(
            True,
            "run on the CPU, with a warning, if the GPU that was asked for cannot be used",
            "With False, an error is raised instead.",
        ),
    ]
    gpu_library: Annotated[
        Literal["auto", "cudss", "cusolver"] | None,
        Option(
            "auto",
            "the library that factorises on a GPU",
            "'auto' takes cuDSS, and cuSOLVER where cuDSS is absent or refuses the GPU.",
        ),
    ]
    tol: Annotated[
        float | None,
        Option(
            1e-8,
            "relative tolerance on the residuals and the gap",
            "It applies to the model as given; see `Result.residuals`.",
            Rule("a number between 0 and 1", lambda value: _is_number(value) and 0 < value < 1),
        ),
    ]
    max_iter: Annotated[
        int | None,
        Option(
            500,
            "iteration limit",
            "Restarts count towards it. The simplex method counts pivots, and its default is 10**9. "
            "'pdhg' counts steps, and its default is 10**7.",
            _COUNT,
        ),
    ]
    time_limit: Annotated[
        float | None,
        Option(
            math.inf,
            "time limit in seconds",
            "At a limit, the best point so far is returned.",
            Rule("a number of seconds >= 0", lambda value: _is_number(value) and value >= 0),
        ),
    ]
    threads: Annotated[
        int | None, Option(0, "number of CPU threads; 0 means all that the process may use", rule=_COUNT)
    ]
    presolve: Annotated[
        bool | Literal["auto"] | None,
        Option(
            "auto",
            "simplify the model before solving it",
            "'auto' leaves out the searches that cost more than they save on a small LP.",
            Rule(
                "'auto', True or False",
                lambda value: _is_switch(value) or (type(value), value) == (str, "auto"),
            ),
        ),
    ]
    crossover: Annotated[
        bool | None,
        Option(False, "move from the interior solution to an optimal vertex, with a basis", "For LPs only."),
    ]
    finite_termination: Annotated[
        bool | None,
        Option(
            False, "project onto the optimal face, for an exactly complementary solution", "For LPs only."
        ),
    ]
    method: Annotated[
        Literal[GeneralMethod, LinearMethod] | None,
        Option(
            "auto",
            "the algorithm",
            "'auto' starts with 'predictor-corrector' and changes method if that stalls. If the factor is "
            "too large or very slow, it tries 'pdhg', a first-order method. That and the affine, barrier and "
            "simplex methods are for LPs only.",
        ),
    ]
    linear_solver: Annotated[
        Literal["auto", "cholesky", "augmented", "pcg", "adaptive", "split-columns"] | None,
        Option(
            "auto",
            "how the Newton systems are solved",
            "'cholesky' factorises the normal equations, 'split-columns' does so after splitting dense "
            "columns, and 'augmented' factorises the augmented system. 'pcg' is preconditioned conjugate "
            "gradients, and 'adaptive' preconditions them with an earlier Cholesky factor.",
        ),
    ]
    preconditioner: Annotated[
        Literal["auto", "diagonal", "incomplete-cholesky", "spanning-tree", "lq"] | None,
        Option("auto", "the preconditioner of conjugate gradients", "'spanning-tree' suits networks."),
    ]
    ordering: Annotated[
        Literal["auto", "min-degree", "min-fill", "approximate-min-fill", "nested-dissection", "staircase"]
        | None,
        Option("auto", "the fill-reducing ordering of the factorisation"),
    ]
    warm_start: Annotated[
        Result | Basis | ArrayLike | None,
        Option(
            None,
            "where to start",
            "It must have the model's numbers of rows and columns, and need not be feasible. A Result saves "
            "more iterations than its x alone.",
            Rule(
                "the Result of an earlier solve, a vector x or, with method='simplex', a Basis",
                lambda value: not isinstance(value, numbers.Number | str | os.PathLike | Mapping),
            ),
        ),
    ]
    checkpoint: Annotated[
        str | os.PathLike[str] | None,
        Option(
            None,
            "save the iterate here now and then, and at any stop; the same call again goes on from it",
            "In a folder, each model gets a file of its own. The limits count from the start of each call.",
            Rule("the path of a file or a folder", _is_path),
        ),
    ]
    callback: Annotated[
        Callable[[Iteration], object] | None,
        Option(
            None,
            "called after each iteration, with the record that is added to `Result.history`",
            "If it returns a true value, the solve stops with the status 'interrupted'.",
            Rule("a function", lambda value: value is None or callable(value)),
        ),
    ]
    verbose: Annotated[bool | None, Option(False, "print the log, which always goes to the logger 'gpuipm'")]


def _literal_values(annotation: Any) -> tuple[str, ...]:
    """Return the values in `Annotated[Literal[...] | None, ...]`, or () for any other type."""
    first = get_args(get_args(annotation)[0])[0]
    return get_args(first) if get_origin(first) is Literal else ()


def _definition(annotation: Any) -> Option:
    option, values = get_args(annotation)[1], _literal_values(annotation)
    return option._replace(rule=_one_of(values)) if values else option


DEFINITIONS = {name: _definition(hint) for name, hint in SolveOptions.__annotations__.items()}
CHOICES = {
    name: values for name, hint in SolveOptions.__annotations__.items() if (values := _literal_values(hint))
}


def _check_and_normalise(options: Any) -> None:
    for name, option in DEFINITIONS.items():
        value = getattr(options, name)
        if value is option.default:
            continue
        if not option.rule.accepts(value):
            raise _invalid(name, value)
        if option.rule is _COUNT:
            object.__setattr__(options, name, int(value))
    if isinstance(options.warm_start, Basis) and options.method != "simplex":
        raise _invalid("warm_start", options.warm_start)
    if not isinstance(options.warm_start, Result | Basis | None):
        object.__setattr__(options, "warm_start", _as_vector(options.warm_start))
    object.__setattr__(options, "threads", options.threads or usable_cpus())


def _as_vector(start: object) -> np.ndarray:
    try:
        x = inputs.real_array("warm_start", start)
    except ModelError as error:
        raise OptionError(f"{error}; it must be {DEFINITIONS['warm_start'].rule.wanted}") from error
    if x.size != max(x.shape, default=0) or not x.ndim:
        raise OptionError(f"warm_start must be a vector, but its shape is {x.shape}")
    return x.ravel()


def _invalid(name: str, value: object) -> OptionError:
    rule = DEFINITIONS[name].rule
    hint = _suggestion(str(value), rule.names) if rule.names else ""
    return OptionError(f"option {name} is {value!r}; it must be {rule.wanted}{hint}")


_Fields: Any = make_dataclass(
    "_Fields",
    [(name, Any, field(default=option.default)) for name, option in DEFINITIONS.items()],
    namespace={"__post_init__": _check_and_normalise},
    frozen=True,
    kw_only=True,
)


class Options(_Fields):
    """Checked options: a frozen dataclass with a field for each key of `SolveOptions`."""

    def needing_linear_objective(self) -> str:
        """Return the option that cannot be used on a QP, or "" if there is none."""
        if self.method in LINEAR_METHODS:
            return f"method={self.method!r}"
        return next((name for name in ("crossover", "finite_termination") if getattr(self, name)), "")


# `inspect.signature` fails on a TypedDict, and tools that list a package's interface rely on it.
SolveOptions.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in DEFINITIONS]
)


def parse_options(given: Mapping[str, Any]) -> Options:
    """Return the checked options for these keyword arguments. None leaves an option at its default."""
    names = list(DEFINITIONS)
    for name in given:
        if name not in names:
            hint = _known_mistake(name) or _suggestion(name, names) or f". The options are {', '.join(names)}"
            raise OptionError(f"unknown option {name!r}{hint}")
    chosen = {name: value for name, value in given.items() if value is not None}
    options = Options(**chosen)
    if options.method in OWN_MAX_ITER and "max_iter" not in chosen:
        return replace(options, max_iter=OWN_MAX_ITER[options.method])
    return options


def with_options_documented(function: Function) -> Function:
    """Insert a description of every option in the function's docstring, before its Returns section."""
    if function.__doc__:  # python -OO strips docstrings
        entries = (option.documentation(name) for name, option in DEFINITIONS.items())
        section = "\n".join(["Other Parameters", "-" * 16, *entries])
        function.__doc__ = inspect.cleandoc(function.__doc__).replace(
            "Returns\n-", f"{section}\n\nReturns\n-"
        )
    return function


def _known_mistake(name: str) -> str:
    if name in ("maximize", "offset", "Q", "row_lower", "row_upper", "row_names", "col_names"):
        return ". It belongs to the model: pass it to gpuipm.Problem"
    in_highs = {"solver": "method", "output_flag": "verbose", "run_crossover": "crossover"}
    return f". Did you mean {in_highs[name]!r}?" if name in in_highs else ""


def _suggestion(word: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.45)
    return f". Did you mean {nearest[0]!r}?" if nearest else ""
