"""`qncheck run`."""

import multiprocessing
import os
import signal
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from qncheck.claims import find_claims
from qncheck.cli import Exit, arguments
from qncheck.engine import (
    Claim,
    ControlOutcome,
    Outcome,
    Settings,
    Verdict,
    run_claims,
    run_controls,
)
from qncheck.reports import verdicts
from qncheck.reports.terminal import console, print_json
from qncheck.reports.verdicts import Run
from qnref import InputError

T = TypeVar("T", Outcome, ControlOutcome)

_MOST_DEFAULT_JOBS = 8


def configure(parser: ArgumentParser) -> None:
    arguments.add_patterns(parser)
    default = Settings()
    for name, meaning in (
        ("digits", "working precision"),
        ("examples", "random cases for each claim; an asymptotic claim gets a tenth"),
        ("seed", "chooses the random cases"),
    ):
        value = getattr(default, name)
        parser.add_argument(
            f"--{name}", type=int, default=value, metavar="N", help=f"{meaning} (default: {value})"
        )
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="processes (default: one for each core, up to 8)"
    )
    parser.add_argument(
        "--controls", action="store_true", help="run each claim under a fault that it must catch"
    )
    arguments.add_engine(parser)
    arguments.add_json(parser)


def execute(given: Namespace) -> Exit:
    settings = Settings(
        digits=given.digits, examples=given.examples, seed=given.seed, engine=given.engine
    )
    if given.jobs is not None and given.jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {given.jobs}")
    run = Run(find_claims(*given.patterns), settings)
    jobs = min(given.jobs or min(_cores(), _MOST_DEFAULT_JOBS), len(run.claims))
    if given.controls:
        controls = _gather(run_controls, run, jobs)
        if given.json:
            print_json(verdicts.controls_data(run, controls))
        else:
            verdicts.print_controls(run, controls)
        return Exit.OK if all(outcome.caught for outcome in controls) else Exit.FAILED
    outcomes = _gather(run_claims, run, jobs)
    if given.json:
        print_json(verdicts.verdicts_data(run, outcomes))
    else:
        verdicts.print_verdicts(run, outcomes)
    found = {outcome.verdict for outcome in outcomes}
    if Verdict.FAILED in found:
        return Exit.FAILED
    return Exit.INCONCLUSIVE if Verdict.INCONCLUSIVE in found else Exit.OK


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _workers(jobs: int) -> Iterator[Executor | None]:
    """Start worker processes. They leave Ctrl-C to this one, which then ends them at once."""
    if jobs <= 1:
        yield None
        return
    context, others = multiprocessing.get_context("spawn"), set(multiprocessing.active_children())
    with ProcessPoolExecutor(jobs, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _gather(
    runner: Callable[[Sequence[Claim], Settings, Executor | None], Iterator[T]], run: Run, jobs: int
) -> list[T]:
    """Return the outcomes in the order of the claims, with a progress bar on a terminal."""
    screen, reached = console(stderr=True), dict[str, T]()
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal)
    with _workers(jobs) as executor, bar:
        task = bar.add_task("", total=len(run.claims))
        for outcome in runner(run.claims, run.settings, executor):
            reached[outcome.id] = outcome
            bar.advance(task)
    return [reached[claim.id] for claim in run.claims if claim.id in reached]
