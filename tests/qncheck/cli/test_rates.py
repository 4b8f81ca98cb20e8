import pytest


def test_errors_from_a_table(command, tmp_path):
    (tmp_path / "e.txt").write_text("k error\n" + "".join(f"{k} 1.0D-{2**k}\n" for k in range(11)))
    done = command("rates", "--errors", tmp_path / "e.txt", "--json")
    assert (done.status, done.data["rate"], len(done.data["rows"])) == (0, "q-quadratic", 11)


def test_too_few_errors_are_undecided(command, tmp_path):
    (tmp_path / "e.txt").write_text("0.1\n0.01\n")
    done = command("rates", "--errors", tmp_path / "e.txt")
    assert done.status == 3
    assert "would decide" in done.out


def test_several_methods_share_the_options_that_they_have(command):
    done = command(
        "rates",
        "hs40",
        "--method",
        "xie-byrd,gilbert",
        "--set",
        "merit=fletcher",
        "--digits",
        300,
        "--json",
    )
    assert done.data["rate"] == {"xie-byrd": "q-superlinear", "gilbert": "q-superlinear"}


def test_a_run_that_cannot_start_is_a_failure(command):
    done = command("rates", "hs61", "--method", "xie-byrd")
    assert done.status == 1
    assert "rank-loss" in done.out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "give a PROBLEM"),
        (["hs7", "--plot", "rates.gif"], ".png, .svg or .pdf"),
        (["hs7", "--csv", "absent/rates.csv"], "folder does not exist"),
        (["hs7", "--method", "xie-byrd", "--set", "merrit=l1"], "did you mean 'merit'"),
        (["--errors", "absent.txt"], "cannot read"),
    ],
)
def test_bad_input(command, words, cause):
    done = command("rates", *words)
    assert done.status == 2
    assert cause in done.err
