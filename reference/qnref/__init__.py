"""The executable reference for constrained quasi-Newton optimisation.

The names below are the public interface. The subpackages are there to be read beside the papers.
"""

from qnref.errors import InputError, Status
from qnref.methods.gilbert.alone import longitudinal_search
from qnref.methods.machine import Record
from qnref.methods.minimize import minimize
from qnref.methods.registry import method_names
from qnref.methods.result import Result
from qnref.optimality import Optimality, OptimalityVerdict, check_optimality
from qnref.problems import Problem, Solution, known_solution, load_problem, problem_names
from qnref.scipy_bridge import scipy_method

__all__ = [
    "InputError",
    "Optimality",
    "OptimalityVerdict",
    "Problem",
    "Record",
    "Result",
    "Solution",
    "Status",
    "check_optimality",
    "known_solution",
    "load_problem",
    "longitudinal_search",
    "method_names",
    "minimize",
    "problem_names",
    "scipy_method",
]
