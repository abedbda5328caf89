"""Formulas as NumPy functions that check their domain."""

import inspect
import keyword
from collections.abc import Callable, Iterator
from functools import cached_property
from math import prod
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from sympy import Symbol

from ..symbolic import Formula, InputError
from ..symbolic.conditions import Comparison
from ..symbolic.errors import suggest
from ..symbolic.syntax import parse_name
from .kernels import numba_kernel, numpy_kernel

Array = NDArray[np.float64]
Index = tuple[int | slice, ...]

_BLOCK = 8_192  # Small enough for a block's intermediate arrays to stay in the cache.
_MOST_NUMBA_ARGUMENTS = 30
_COMPARE = {"<": np.less, "<=": np.less_equal, "!=": np.not_equal, ">=": np.greater_equal, ">": np.greater}
_NAN_REMEDY = 'Choose other values, or pass invalid="nan" to get NaN at such points.'


def as_function(formula: Formula, *, engine: Literal["numpy", "numba"] = "numpy") -> "NumericFunction":
    """The formula as a function of its parameters, by name. Numba takes a second to compile, and suits large sweeps.

    >>> from epiproof.symbolic import derive, load_model
    >>> as_function(derive(load_model("sir")).r0)(beta=[0.5, 1.0], gamma=0.25)
    array([2., 4.])
    """
    if formula is None:
        raise InputError("this R0 has no closed form.", "Use eigenvalue_r0 to evaluate it.")
    if engine not in ("numpy", "numba"):
        raise InputError(f"'{engine}' is not an engine.", 'Use "numpy" or "numba".')
    return NumericFunction(formula, engine)


def _holds(operator: str, margin: Any) -> Any:
    return np.abs(margin) <= 1e-12 if operator == "==" else _COMPARE[operator](margin, 0)


def _blocks(shape: tuple[int, ...]) -> Iterator[Index]:
    inner = prod(shape[1:])
    if prod(shape) <= _BLOCK:
        yield ()
    elif inner > _BLOCK:
        yield from ((row, *rest) for row in range(shape[0]) for rest in _blocks(shape[1:]))
    else:
        yield from ((slice(start, start + _BLOCK // inner),) for start in range(0, shape[0], _BLOCK // inner))


class NumericFunction:
    """Arguments broadcast, and default to the model's values. Write `lambda_` for a parameter named `lambda`.

    A point outside the domain raises InputError; with `invalid="nan"` it gives NaN instead.
    """

    def __init__(self, formula: Formula, engine: str) -> None:
        self.formula = formula
        self._engine = engine
        self._domain = domain = formula.domain
        accepted = dict.fromkeys((*domain.ranges, *formula.parameters, *domain.fixed))
        self._symbols = {s.name + "_" * (keyword.iskeyword(s.name) or s.name == "invalid"): s for s in accepted}
        self._defaults = {symbol: np.float64(value) for symbol, value in formula.values.items()}
        self._conditions = [*domain.conditions, *(Comparison(s, "==", value) for s, value in domain.fixed.items())]
        self._mentions = {condition: domain.parameters_of(condition) for condition in self._conditions}
        self._kernels: dict[tuple[Comparison, ...], tuple[list[Symbol], Callable[..., Any]]] = {}

    @cached_property
    def __signature__(self) -> inspect.Signature:
        defaults = {name: self._defaults.get(s) for name, s in self._symbols.items() if s in self.formula.parameters}
        named = {name: inspect.Parameter.empty if value is None else float(value) for name, value in defaults.items()}
        named["invalid"] = "raise"
        kind = inspect.Parameter.KEYWORD_ONLY
        return inspect.Signature([inspect.Parameter(name, kind, default=value) for name, value in named.items()])

    def __call__(self, /, *, invalid: Literal["raise", "nan"] = "raise", **values: Any) -> Any:
        if invalid not in ("raise", "nan"):
            raise InputError(f"invalid={invalid!r} is not an option.", 'Use "raise" or "nan".')
        arrays = self._defaults | dict(self._argument(name, value) for name, value in values.items())
        if missing := [symbol.name for symbol in self.formula.parameters if symbol not in arrays]:
            raise InputError(f"there is no value for {', '.join(missing)}.", "Pass each by name.")
        try:
            shape = np.broadcast_shapes(*{array.shape for array in arrays.values()})
        except ValueError:
            shapes = ", ".join(f"{symbol} {array.shape}" for symbol, array in arrays.items() if array.shape)
            raise InputError(f"the shapes do not broadcast: {shapes}.", "Give each array an axis of its own.") from None
        conditions = tuple(c for c in self._conditions if all(symbol in arrays for symbol in self._mentions[c]))
        with np.errstate(all="ignore"):
            if self._engine == "numba" and (result := self._by_numba(arrays, conditions, shape)) is not None:
                return result[()]
            return self._by_numpy(arrays, conditions, shape, invalid == "raise")[()]

    def _argument(self, name: str, value: Any) -> tuple[Symbol, Any]:
        symbol = self._symbols.get(name) or parse_name(name)
        if symbol not in self._symbols.values():
            remedy = suggest(name, self._symbols, f"The parameters are {', '.join(list(self._symbols)[:40])}.")
            raise InputError(f"'{name}' is not a parameter of this function.", remedy)
        try:
            if value is None or np.iscomplexobj(value):
                raise TypeError
            return symbol, np.asarray(value, dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{name} is not a real number or an array of them.", "Pass numbers.") from None

    def _in_range(self, symbol: Symbol, array: Any) -> Any:
        inside = np.isfinite(array)
        for end in self._domain.ranges[symbol].comparisons(symbol) if symbol in self._domain.ranges else ():
            inside = inside & _COMPARE[end.operator](array, float(end.right))
        return inside

    def _kernel(self, conditions: tuple[Comparison, ...]) -> tuple[list[Symbol], Callable[..., Any]]:
        if conditions not in self._kernels:
            arguments = list(
                dict.fromkeys((*self.formula.parameters, *(s for c in conditions for s in self._mentions[c])))
            )
            outputs = [self.formula.expression, *(condition.difference for condition in conditions)]
            definitions = {**self._domain.definitions, **self.formula.definitions}
            self._kernels[conditions] = arguments, numpy_kernel(arguments, outputs, definitions)
        return self._kernels[conditions]

    def _strays(self, arrays: dict[Symbol, Any], strict: bool) -> list[Symbol]:
        """The parameters with a value out of range. The extremes decide, and they are NaN if any value is."""
        strays = [s for s, a in arrays.items() if a.size and not self._in_range(s, np.array([a.min(), a.max()])).all()]
        if strays and strict:
            symbol, array = strays[0], np.atleast_1d(arrays[strays[0]])
            value, interval = array[~self._in_range(symbol, array)][0], self._domain.ranges.get(symbol, "(-inf, inf)")
            raise InputError(f"{symbol} = {value:g} is outside its range {interval}.", _NAN_REMEDY)
        return strays

    def _by_numpy(
        self, arrays: dict[Symbol, Any], conditions: tuple[Comparison, ...], shape: tuple[int, ...], strict: bool
    ) -> Array:
        strays = self._strays(arrays, strict)
        arguments, kernel = self._kernel(conditions)
        scalars = {symbol: array[()] for symbol, array in arrays.items() if not array.ndim}
        spread = {s: np.broadcast_to(arrays[s], shape) for s in (*arguments, *strays) if s not in scalars}
        result = np.empty(shape)
        for index in _blocks(shape):
            block = scalars | {symbol: array[index] for symbol, array in spread.items()}
            value, *margins = kernel(*(block[symbol] for symbol in arguments))
            checks = [(c, _holds(c.operator, margin)) for c, margin in zip(conditions, margins, strict=True)]
            checks += [(None, np.isfinite(value)), *((None, self._in_range(s, block[s])) for s in strays)]
            for condition, holds in checks:
                if not holds.all():
                    if strict:
                        raise self._error(condition, block, holds)
                    value = np.where(holds, value, np.nan)
            result[index] = value
        return result

    def _error(self, condition: Comparison | None, block: dict[Symbol, Any], holds: Any) -> InputError:
        symbols = self.formula.parameters if condition is None else self._mentions[condition]
        *columns, holds = np.broadcast_arrays(*(block[symbol] for symbol in symbols), holds)
        first = int(np.argmin(holds))
        shown = ", ".join(f"{symbol} = {column.flat[first]:g}" for symbol, column in zip(symbols, columns, strict=True))
        cause = self._domain.complaint(condition, shown) if condition else f"the formula is undefined at {shown}."
        return InputError(cause, _NAN_REMEDY)

    def _by_numba(
        self, arrays: dict[Symbol, Any], conditions: tuple[Comparison, ...], shape: tuple[int, ...]
    ) -> Array | None:
        """None if some point is invalid, or the function has too many arguments: NumPy then takes over."""
        arguments = self._kernel(conditions)[0]
        unused = {symbol: array for symbol, array in arrays.items() if symbol not in arguments}
        if not 0 < len(arguments) <= _MOST_NUMBA_ARGUMENTS or self._strays(unused, strict=False):
            return None
        ranges = self._domain.ranges
        ends = [end for s in arguments if s in ranges for end in ranges[s].comparisons(s)]
        key = (*conditions, *ends, Comparison(self.formula.expression, "!="))
        if key not in self._kernels:
            finite = [Comparison(symbol, "<", 10**308) for symbol in arguments]
            definitions = {**self._domain.definitions, **self.formula.definitions}
            compiled = numba_kernel(arguments, self.formula.expression, [*conditions, *ends, *finite], definitions)
            self._kernels[key] = arguments, compiled
        result = np.empty(shape)
        self._kernels[key][1](*(arrays[symbol] for symbol in arguments), out=result)
        return result if np.isfinite(result).all() else None

    def __repr__(self) -> str:
        return f"<function of {', '.join(symbol.name for symbol in self.formula.parameters)}>"
