"""Read formulas as people type them. The text is parsed and never evaluated as Python."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from qnref.arithmetic import fraction, working
from qnref.arithmetic.exchange import DECIMAL
from qnref.errors import InputError, quoted, unknown
from qnref.problems.graph import DERIVATIVES, Graph, Id
from qnref.problems.program import Program

MAX_LENGTH = 200_000
MAX_NESTING = 100
MAX_POWER = 10_000

_SUPERSCRIPTS = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079\u207b"
_TYPOGRAPHY = str.maketrans(
    {
        **dict.fromkeys("\u2212\u2010\u2011\u2013", "-"),
        **dict.fromkeys("\u00d7\u00b7\u22c5\u2217", "*"),
        "\u00f7": "/",
    }
)
_SPELLINGS = {"**": "^", "==": "=", "\u2264": "<=", "\u2265": ">=", "=<": "<=", "=>": ">="}
_RELATIONS = ("=", "<=", ">=", "<", ">")
NAME = rf"[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*"
_TOKEN = re.compile(
    rf"(?P<number>{DECIMAL})|(?P<name>{NAME})|(?P<superscript>[{_SUPERSCRIPTS}]+)"
    r"|(?P<symbol>\*\*|[<>=]=|=[<>]|\S)"
)


def _plain(name: str) -> Callable[[Graph, Id], Id]:
    return lambda g, a: g.call(name, a)


FUNCTIONS: dict[str, Callable[[Graph, Id], Id]] = {
    **{name: _plain(name) for name in DERIVATIVES},
    **{f"arc{name}": _plain(f"a{name}") for name in ("sin", "cos", "tan")},
    "ln": _plain("log"),
    "log10": lambda g, a: g.div(g.call("log", a), g.call("log", g.number(10))),
    "log2": lambda g, a: g.div(g.call("log", a), g.call("log", g.number(2))),
    "cot": lambda g, a: g.div(g.call("cos", a), g.call("sin", a)),
    "sec": lambda g, a: g.div(g.one, g.call("cos", a)),
    "csc": lambda g, a: g.div(g.one, g.call("sin", a)),
}
_CONSTANTS: dict[str, Callable[[Graph], Id]] = {
    **dict.fromkeys(("pi", "Pi", "\u03c0"), Graph.pi),
    **dict.fromkeys(("e", "E"), lambda g: g.call("exp", g.one)),
}


class Relation(NamedTuple):
    """`difference` compared with zero by `=`, `<=` or `<`. A bare expression has no sign."""

    difference: Id
    sign: str | None


def related(graph: Graph, left: Id, sign: str, right: Id) -> Relation:
    if ">" in sign:
        return Relation(graph.sub(right, left), sign.replace(">", "<"))
    return Relation(graph.sub(left, right), sign)


def raised(graph: Graph, base: Id, exponent: Id) -> Id:
    """Return base^exponent, unless the exponent is a constant past the limit."""
    program = Program(graph, [exponent])
    if not program.inputs:
        with working("double"):
            if not abs(program()[0]) <= MAX_POWER:
                raise InputError(f"an exponent is undefined or past the limit {MAX_POWER}")
    return graph.power(base, exponent)


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def _tokens(text: str) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(text.translate(_TYPOGRAPHY)):
        word, column = match.group(), match.start() + 1
        if match.lastgroup == "superscript":
            digits = word.translate(str.maketrans(_SUPERSCRIPTS, "0123456789-"))
            tokens += [_Token("symbol", "^", column), _Token("number", digits, column)]
        else:
            tokens.append(_Token(str(match.lastgroup), _SPELLINGS.get(word, word), column))
    return [*tokens, _Token("end", "", len(text) + 1)]


class _Parser:
    """Recursive descent with the usual precedence: -x^2 is -(x^2), and a^b^c is a^(b^c)."""

    def __init__(self, text: str, graph: Graph, variables: Mapping[str, int]) -> None:
        self.pending = _tokens(text)[::-1]
        self.graph, self.variables, self.depth = graph, variables, 0

    def take(self, *symbols: str) -> str | None:
        return self.pending.pop().text if self.pending[-1].text in symbols else None

    def unexpected(self, wanted: str) -> InputError:
        kind, text, column = self.pending[-1]
        found = "the end" if kind == "end" else quoted(text)
        if wanted != "a value" and (kind in ("name", "number") or text == "("):
            found += " (write products with *)"
        return InputError(f"expected {wanted} at column {column}, found {found}")

    def relations(self) -> list[Relation]:
        left, found = self.sum(), []
        while sign := self.take(*_RELATIONS):
            right = self.sum()
            found.append(related(self.graph, left, sign, right))
            left = right
        if self.pending[-1].kind != "end":
            raise self.unexpected("an operator")
        return found or [Relation(left, None)]

    def sum(self) -> Id:
        value = self.product()
        while op := self.take("+", "-"):
            value = self.graph.binary(op, value, self.product())
        return value

    def product(self) -> Id:
        value = self.factor()
        while op := self.take("*", "/"):
            value = self.graph.binary(op, value, self.factor())
        return value

    def factor(self) -> Id:
        if self.depth > MAX_NESTING:
            raise InputError(f"nested more than {MAX_NESTING} levels deep")
        self.depth += 1
        if sign := self.take("+", "-"):
            value = self.factor() if sign == "+" else self.graph.neg(self.factor())
        else:
            value = self.atom()
            if self.take("^"):
                value = raised(self.graph, value, self.factor())
        self.depth -= 1
        return value

    def bracketed(self) -> Id:
        value = self.sum()
        if not self.take(")"):
            raise self.unexpected("')'")
        return value

    def atom(self) -> Id:
        if self.take("("):
            return self.bracketed()
        if self.pending[-1].kind not in ("number", "name"):
            raise self.unexpected("a value")
        kind, text, _ = self.pending.pop()
        if kind == "number":
            return self.graph.number(fraction(text))
        if text.lower() in FUNCTIONS and self.take("("):
            return FUNCTIONS[text.lower()](self.graph, self.bracketed())
        if text in self.variables:
            return self.graph.input(self.variables[text])
        if text in _CONSTANTS:
            return _CONSTANTS[text](self.graph)
        if self.pending[-1].text == "(":
            raise unknown("function", text, FUNCTIONS)
        if text in FUNCTIONS:
            raise InputError(f"{text} needs its argument in brackets, as in {text}(x1)")
        raise unknown("variable", text, self.variables)


def parse(text: str, graph: Graph, variables: Mapping[str, int]) -> list[Relation]:
    """Add an expression, a relation or a chain such as `0 <= x1 <= 1` to the graph."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"longer than {MAX_LENGTH} characters")
    return _Parser(text, graph, variables).relations()
