"""Problems, the ways to state them, and the catalogue."""

from qnref.problems.catalogue import load_problem, problem_names
from qnref.problems.maps import Map
from qnref.problems.point import Point
from qnref.problems.problem import Problem, StoredSolution
from qnref.problems.solutions import Solution, kkt_matrix, known_solution, refine, stored_solution

__all__ = [
    "Map",
    "Point",
    "Problem",
    "Solution",
    "StoredSolution",
    "kkt_matrix",
    "known_solution",
    "load_problem",
    "problem_names",
    "refine",
    "stored_solution",
]
