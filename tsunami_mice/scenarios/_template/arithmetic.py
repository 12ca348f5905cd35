"""The arithmetic in a placeholder. Its tree is walked here, and nothing in it is ever run as Python."""

from __future__ import annotations

import ast
import difflib
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_CONSTANTS = {"pi": math.pi}
_OF_MATH = "sqrt exp log log10 sin cos tan asin acos atan atan2 radians degrees hypot floor ceil"
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in _OF_MATH.split()},
    **{function.__name__: function for function in (abs, min, max, int)},  # type: ignore[attr-defined]
    "round": lambda value, *digits: round(float(value), *digits),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,  # in floating point, since a tower of whole numbers would never end
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_LONGEST = 300  # characters


def words(text: str) -> list[str]:
    return _WORD.findall(text)


@dataclass(frozen=True)
class Expression:
    tree: ast.expr
    words: list[str]  # a name in the tree is its place here, so that an input may be called lambda

    @classmethod
    def parse(cls, text: str) -> Expression | None:
        """None if it is no expression at all, or only a list of them, as between C's braces."""
        found = words(text)
        numbered = _WORD.sub(lambda word: f"_{found.index(word[0])}", text.strip())
        try:
            tree = ast.parse(numbered, mode="eval").body if len(text) <= _LONGEST else None
        except (SyntaxError, ValueError):
            return None
        return None if tree is None or isinstance(tree, ast.Tuple) else cls(tree, found)

    def names(self, known: Collection[str]) -> set[str]:
        """Those of ``known`` that it uses. Raises ``ValueError`` if it is more than arithmetic in them."""
        return self._names(self.tree, known)

    def _word(self, node: ast.Name) -> str:
        return self.words[int(node.id[1:])]

    def _names(self, node: ast.expr, known: Collection[str]) -> set[str]:
        match node:
            case ast.Constant(value=int() | float()):
                return set()
            case ast.Name():
                if (name := self._word(node)) not in known and name not in _CONSTANTS:
                    close = difflib.get_close_matches(name.lower(), known, n=1)
                    hint = f"did you mean '{close[0]}'?" if close else f"the inputs are {', '.join(known)}"
                    raise ValueError(f"there is no input '{name}'; {hint}")
                return {name} & set(known)
            case ast.BinOp(op=ast.BitXor()):
                raise ValueError("write a power as **, not ^")
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return self._names(node.left, known) | self._names(node.right, known)
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return self._names(node.operand, known)
            case ast.Call(func=ast.Name() as function, keywords=[]) if self._word(function) in _FUNCTIONS:
                return set().union(*(self._names(argument, known) for argument in node.args))
        raise ValueError(
            f"a placeholder may hold only inputs, numbers, + - * / // % **, and {', '.join(_FUNCTIONS)}; "
            "a format follows a colon, as in {{ name:8.3f }}"
        )

    def value(self, values: Mapping[str, float]) -> float:
        """Raises ``ValueError`` if it has none. ``names`` must have passed it."""
        try:
            result = self._value(self.tree, values)
            if math.isfinite(result):
                return result
        except (ArithmeticError, TypeError, ValueError) as error:
            raise ValueError(f"it cannot be worked out ({error})") from None
        raise ValueError(f"it comes to {result}")

    def _value(self, node: Any, values: Mapping[str, float]) -> float:
        if isinstance(node, ast.Name):
            return {**_CONSTANTS, **values}[self._word(node)]
        if isinstance(node, ast.Call):
            function, operands = _FUNCTIONS[self._word(node.func)], node.args  # type: ignore[arg-type]
        elif isinstance(node, ast.BinOp):
            function, operands = _OPERATORS[type(node.op)], [node.left, node.right]
        elif isinstance(node, ast.UnaryOp):
            function, operands = _OPERATORS[type(node.op)], [node.operand]
        else:
            return node.value  # type: ignore[no-any-return]
        return function(*(self._value(operand, values) for operand in operands))  # type: ignore[no-any-return]
