"""Read SymPy expressions and relations into a formula graph."""

from collections.abc import Mapping
from functools import reduce
from typing import Protocol, cast

from qnref.arithmetic import fraction
from qnref.errors import InputError, unknown
from qnref.problems.graph import Graph, Id
from qnref.problems.parser import FUNCTIONS, MAX_NESTING, Relation, raised, related

_RELATIONS = {
    "Equality": "=",
    "LessThan": "<=",
    "GreaterThan": ">=",
    "StrictLessThan": "<",
    "StrictGreaterThan": ">",
}


class _Tree(Protocol):
    """The part of SymPy's interface that is used here."""

    args: tuple["_Tree", ...]
    is_Symbol: bool
    is_Number: bool
    name: str


def is_sympy(value: object) -> bool:
    return any(kind.__module__ == "sympy.core.basic" for kind in type(value).__mro__)


def translate(formula: object, graph: Graph, variables: Mapping[str, int]) -> list[Relation]:
    """Add a SymPy expression or relation to the graph. Symbols are matched by name."""

    def build(tree: _Tree, depth: int = 0) -> Id:
        kind = type(tree).__name__
        if depth > MAX_NESTING:
            raise InputError(f"nested more than {MAX_NESTING} levels deep")
        if tree.is_Symbol:
            if tree.name not in variables:
                raise unknown("variable", tree.name, variables)
            return graph.input(variables[tree.name])
        if tree.is_Number:
            return graph.number(fraction(str(tree)))
        operands = [build(operand, depth + 1) for operand in tree.args]
        if kind in ("Add", "Mul"):
            return reduce(graph.add if kind == "Add" else graph.mul, operands)
        if kind == "Pow":
            return raised(graph, *operands)
        if kind in ("Pi", "Exp1"):
            return graph.pi() if kind == "Pi" else graph.call("exp", graph.one)
        if kind.lower() in FUNCTIONS and len(operands) == 1:
            return FUNCTIONS[kind.lower()](graph, operands[0])
        raise unknown("function", kind, FUNCTIONS)

    root = cast(_Tree, formula)
    if sign := _RELATIONS.get(type(root).__name__):
        return [related(graph, build(root.args[0]), sign, build(root.args[1]))]
    return [Relation(build(root), None)]
