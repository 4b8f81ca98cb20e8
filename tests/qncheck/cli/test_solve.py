import mpmath
import pytest

from qnref import load_problem, minimize


def test_json_loses_nothing(command):
    done = command(
        "solve", "hs7", "--method", "xie-byrd", "--digits", 80, "--set", "rho=2", "--json"
    )
    result = minimize(load_problem("hs7"), "xie-byrd", digits=80, rho=2)
    assert (done.status, done.data["status"], done.data["iterates"][0]) == (
        0,
        "converged",
        ["2.0", "2.0"],
    )
    assert len(done.data["history"]) == len(done.data["iterates"]) - 1
    with mpmath.workdps(80):
        assert [mpmath.mpf(text) for text in done.data["x"]] == list(result.x)
        assert abs(mpmath.mpf(done.data["objective"]) + mpmath.sqrt(3)) < 1e-39


def test_no_convergence_is_status_1(command):
    done = command(
        "solve", "hs7", "--method", "xie-byrd", "--max-iterations", 2, "--digits", "double"
    )
    assert done.status == 1
    assert "iteration-limit" in done.out


def test_a_problems_name_stays_text(command, tmp_path):
    (tmp_path / "p.toml").write_text('name = "[red]\\u001b[2J"\nobjective = "x1^2"\nx0 = [1]')
    done = command("solve", tmp_path / "p.toml")
    assert "[red]\\x1b[2J" in done.out
    assert done.status == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["hs999"], "unknown problem"),
        (["hs7", "--digits", "many"], "digits must be"),
        (["hs7", "--set", "rho"], "KEY=VALUE"),
        (["hs7", "--set", "digits=5"], "option 'digits'"),
        (["hs7", "--x0", "1,a"], "entry 2 of x0"),
    ],
)
def test_bad_input(command, words, cause):
    done = command("solve", *words)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
