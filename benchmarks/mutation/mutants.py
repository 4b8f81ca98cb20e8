"""The mutants of parts/ and methods/, made by cosmic-ray's operators."""

from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

ROOT = Path(__file__).resolve().parents[2]
SOURCE = ROOT / "reference" / "qnref"

# Swaps such as + for << are left out. They only raise TypeError, and would flatter the score.
OPERATORS = [
    *(
        f"ReplaceBinaryOperator_{pair}"
        for pair in ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "Pow_Mul")
    ),
    *(f"ReplaceComparisonOperator_{pair}" for pair in ("Lt_GtE", "LtE_Gt", "Gt_LtE", "GtE_Lt")),
    *(f"ReplaceComparisonOperator_{pair}" for pair in ("Lt_LtE", "LtE_Lt", "Gt_GtE", "GtE_Gt")),
    *(
        f"ReplaceComparisonOperator_{pair}"
        for pair in ("Eq_NotEq", "NotEq_Eq", "Is_IsNot", "IsNot_Is")
    ),
    *("ReplaceUnaryOperator_Delete_USub", "ReplaceUnaryOperator_Delete_Not", "NumberReplacer"),
    *("ReplaceTrueWithFalse", "ReplaceFalseWithTrue", "ReplaceAndWithOr", "ReplaceOrWithAnd"),
    *("ReplaceBreakWithContinue", "ReplaceContinueWithBreak", "ZeroIterationForLoop"),
]


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    operator: str
    occurrence: int

    def source(self):
        operator = plugins.get_operator(f"core/{self.operator}")()
        return mutate_code((SOURCE / self.file).read_text(), operator, self.occurrence)

    def text(self):
        return _plain((SOURCE / self.file).read_text().splitlines()[self.line - 1])

    def change(self):
        """Return the line before and after. This names the mutant when other lines move."""
        old, new = (SOURCE / self.file).read_text().splitlines(), self.source().splitlines()
        pair = next(((a, b) for a, b in zip(old, new, strict=False) if a != b), ("", ""))
        return [_plain(line) for line in pair]


def _plain(line):
    return " ".join(line.partition("  #")[0].split())


def _is_computation(line, column):
    """Leave out decorators, imports for typing, and the bare * of a signature."""
    declares = line.lstrip().startswith(("@dataclass", "if TYPE_CHECKING"))
    return not declares and not line[column:].startswith("*,")


def mutants(patterns):
    """Return all mutants of the files that match a pattern such as `methods/biegler/*`."""
    found = []
    for path in sorted([*SOURCE.glob("parts/**/*.py"), *SOURCE.glob("methods/**/*.py")]):
        file = path.relative_to(SOURCE).as_posix()
        if not any(fnmatch(file, pattern) for pattern in patterns):
            continue
        text = path.read_text()
        nodes, lines = list(ast_nodes(get_ast(text))), text.splitlines()
        for name in OPERATORS:
            operator = plugins.get_operator(f"core/{name}")()
            places = [start for node in nodes for start, _ in operator.mutation_positions(node)]
            found += [
                Mutant(file, line, name, occurrence)
                for occurrence, (line, column) in enumerate(places)
                if _is_computation(lines[line - 1], column)
                and not (name == "NumberReplacer" and occurrence % 2)  # n + 1, without n - 1
            ]
    return found
