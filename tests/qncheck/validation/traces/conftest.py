import importlib.util
import sys
from pathlib import Path

# The tests are not a package, so the solvers beside them are imported by their path.
spec = importlib.util.spec_from_file_location("solvers", Path(__file__).with_name("solvers.py"))
sys.modules["solvers"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["solvers"])
