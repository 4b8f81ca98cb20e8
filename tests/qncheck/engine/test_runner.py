from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster
from hypothesis import strategies as st

from qncheck.claims import find_claims
from qncheck.engine import Control, Settings, claim, run_claims, run_controls
from qnref import InputError

SETTINGS = Settings(examples=6, seed=5)


@pytest.fixture(scope="module")
def claims():
    refuted = next(claim for claim in find_claims() if claim.erratum)
    return [*find_claims("secant/bfgs-*", "secant/definiteness", "gilbert/eq-1.13"), refuted]


def by_id(outcomes):
    return {outcome.id: outcome for outcome in outcomes}


def test_a_dask_cluster_gives_the_same_outcomes(claims):
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    http = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback, **http) as cluster,
        Client(cluster) as client,
    ):
        there = by_id(run_claims(claims, SETTINGS, client.get_executor()))
    assert there == by_id(run_claims(claims, SETTINGS))
    assert {outcome.verdict for outcome in there.values()} == {"holds", "refuted"}


def test_threads_give_the_same_outcomes(claims):
    with ThreadPoolExecutor(3) as threads:
        assert by_id(run_claims(claims, SETTINGS, threads)) == by_id(run_claims(claims, SETTINGS))
        assert all(outcome.caught for outcome in run_controls(claims, SETTINGS, threads))


def test_a_claim_that_a_worker_could_not_find_is_refused():
    local = claim("a/b", cites="", statement="", cases=st.none(), control=Control("", x=1))(list)
    with ThreadPoolExecutor(1) as threads, pytest.raises(InputError, match="global name"):
        list(run_claims([local], SETTINGS, threads))
