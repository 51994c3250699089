"""Arithmetic on a study's variables, such as ``"20 * log(rows)"``. No other code can run."""

import ast
import functools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from solvers.errors import InputError

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "log": math.log,
    "log10": math.log10,
    "sqrt": math.sqrt,
    "round": round,
    "ceil": math.ceil,
    "floor": math.floor,
    "min": min,
    "max": max,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_MAX_LENGTH = 200


def evaluate(formula: str, variables: Mapping[str, Any]) -> Any:
    """The value of `formula`: a number, or a truth value for a comparison."""
    numbers = {name: each for name, each in variables.items() if isinstance(each, int | float)}
    if unknown := sorted(names_in(formula) - numbers.keys()):
        raise InputError(
            f"{formula!r} uses {unknown[0]}, which is no number of this study: "
            f"use {', '.join(numbers) or 'a number'}."
        )
    try:
        return _value(_parsed(formula), numbers)
    except (ArithmeticError, ValueError):
        raise InputError(f"{formula!r} has no value here: check it against the grid.") from None
    except (LookupError, TypeError):
        raise _not_a_formula(formula) from None


@functools.lru_cache
def names_in(formula: str) -> frozenset[str]:
    """The variables that `formula` uses."""
    nodes = list(ast.walk(_parsed(formula)))
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    return frozenset(node.id for node in nodes if isinstance(node, ast.Name) and node not in called)


@functools.lru_cache
def _parsed(formula: str) -> ast.expr:
    if len(formula) > _MAX_LENGTH:
        raise InputError(f"A formula has {len(formula)} characters: use at most {_MAX_LENGTH}.")
    try:
        return ast.parse(formula.strip(), mode="eval").body
    except (SyntaxError, ValueError):
        raise _not_a_formula(formula) from None


def _value(node: ast.expr, numbers: Mapping[str, float]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return number
        case ast.Name(id=name):
            return numbers[name]
        case ast.UnaryOp(op=sign, operand=operand):
            return _OPERATORS[type(sign)](_value(operand, numbers))
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
            return _OPERATORS[type(sign)](_value(left, numbers), _value(right, numbers))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _FUNCTIONS[name](*(_value(each, numbers) for each in arguments))
    raise LookupError(node)


def _not_a_formula(formula: str) -> InputError:
    return InputError(
        f"{formula!r} is not a formula: use numbers, variables, + - * / **, one comparison, "
        f"and {', '.join(_FUNCTIONS)}."
    )
