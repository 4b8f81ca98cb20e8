"""The tests and the claims as judges of a mutant. Each trial runs in a forked process."""

import importlib.machinery
import json
import multiprocessing
import os
import resource
import signal
import sys
import time
from pathlib import Path

import coverage
import pytest
from mutants import ROOT, SOURCE

SURVEY = ROOT / ".mutation" / "survey.json"
EXAMPLES = 20
PYTEST = ["-q", "-p", "no:cacheprovider", "-p", "no:xdist", "--tb=no", "--assert=plain"]
_HANG_SECONDS = 5
_HANG_FACTOR = 10


def forked(function, *arguments):
    """Return what a function returns in a silent child process, or None if that is killed."""

    def child():
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
        sender.send(function(*arguments))

    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        return None
    finally:
        process.join()


def _verdict(id):
    from qncheck.claims import find_claims
    from qncheck.engine import Settings, judge, judging

    judging._SHRINK_STEPS.update({False: 1, True: 1})  # a kill needs no small case
    claim = next(claim for claim in find_claims(id) if claim.id == id)
    return str(judge(claim, Settings(examples=EXAMPLES)).verdict)


class _Survey:
    """Records the lines that each judge runs, how long it takes, and what it says unmutated."""

    def __init__(self):
        self.cover = coverage.Coverage(
            data_file=None, include=[f"{SOURCE}/parts/*", f"{SOURCE}/methods/*"]
        )
        self.judges = {}

    def measure(self, name, function):
        self.cover.switch_context(name)
        start, result = time.process_time(), function()
        self.judges[name] = {"seconds": time.process_time() - start, "says": result, "lines": {}}

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_protocol(self, item):
        self.cover.switch_context(item.nodeid)
        judge = self.judges[item.nodeid] = {"says": "passed", "lines": {}}
        start = time.process_time()
        yield
        judge["seconds"] = time.process_time() - start

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.judges[report.nodeid]["says"] = "failed"

    def take(self, targets):
        from qnref.methods.registry import method_class, method_names

        for name in method_names():  # or lines run at import would go to the first test that asks
            method_class(name)
        self.cover.start()
        if targets == ["claims"]:
            from qncheck.claims import find_claims

            for claim in find_claims():
                self.measure(claim.id, lambda id=claim.id: _verdict(id))
        else:
            pytest.main([*PYTEST, *targets], [self])
        self.cover.stop()
        data = self.cover.get_data()
        for path in data.measured_files():
            file = Path(path).relative_to(SOURCE).as_posix()
            for line, names in data.contexts_by_lineno(path).items():
                for name in set(names) & set(self.judges):
                    self.judges[name]["lines"].setdefault(file, []).append(line)
        return self.judges


def survey(targets):
    """Add `claims`, or the tests under some paths, to the stored survey."""
    known = json.loads(SURVEY.read_text()) if SURVEY.exists() else {}
    known = {name: judge for name, judge in known.items() if not name.startswith(tuple(targets))}
    known |= forked(_Survey().take, targets)
    SURVEY.parent.mkdir(exist_ok=True)
    SURVEY.write_text(json.dumps(known))
    return known


def relevant(judges, mutant, *, claims):
    """Return the judges that run the mutant's line, quickest first.

    A line that none runs may be run at import, so then all that use its file are taken, with
    the tests beside them, such as a test of default options.
    """
    kind = {n: j for n, j in judges.items() if ("::" not in n) == claims and j["says"] != "failed"}
    using = {name: judge for name, judge in kind.items() if mutant.file in judge["lines"]}
    running = {name: j for name, j in using.items() if mutant.line in j["lines"][mutant.file]}
    files = {name.partition("::")[0] for name in using}
    using |= {n: j for n, j in kind.items() if n.partition("::")[0] in files}
    return dict(sorted((running or using).items(), key=lambda entry: entry[1]["seconds"]))


def _install(mutant, source):
    original = importlib.machinery.SourceFileLoader.get_code

    def get_code(loader, name):
        if Path(loader.path) == SOURCE / mutant.file:
            return compile(source, loader.path, "exec")
        return original(loader, name)

    assert "qnref" not in sys.modules
    importlib.machinery.SourceFileLoader.get_code = get_code


def _allow(judge):
    """End the process if a judge takes many times as long as it does unmutated."""
    signal.setitimer(signal.ITIMER_PROF, _HANG_SECONDS + _HANG_FACTOR * judge["seconds"])


class _Tests:
    def __init__(self, judges):
        self.judges, self.killer = judges, None

    def pytest_collection_modifyitems(self, items):
        chosen = [item for item in items if item.nodeid in self.judges]
        items[:] = sorted(chosen, key=lambda item: self.judges[item.nodeid]["seconds"])

    def pytest_runtest_setup(self, item):
        _allow(self.judges[item.nodeid])

    def pytest_runtest_logreport(self, report):
        self.killer = self.killer or (report.nodeid if report.failed else None)


def _by_tests(mutant, source, judges):
    """Go file by file, the one with most tests of the line first, since collecting takes time."""
    _install(mutant, source)
    files = [name.partition("::")[0] for name in judges]
    near = Path(mutant.file).parent.name, Path(mutant.file).stem
    for file in sorted(
        set(files), key=lambda f: (-sum(word in f for word in near), -files.count(f), f)
    ):
        plugin = _Tests(judges)
        _allow({"seconds": 1})
        status = pytest.main([*PYTEST, "-x", file], [plugin])
        if status not in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED):
            return plugin.killer or f"the import of {file}"
    return ""


def _by_claims(mutant, source, judges, seconds):
    _install(mutant, source)
    start = time.process_time()
    for id, judge in judges.items():
        _allow(judge)
        try:
            if _verdict(id) != judge["says"]:
                return id
        except Exception:
            return "the import of the claims"
        if time.process_time() - start > seconds:
            break
    return ""


def killer(mutant, judges, *, claims, seconds=0):
    """Return the name of the first judge that the mutant fails, or "" if it passes them all."""
    chosen = relevant(judges, mutant, claims=claims)
    if not chosen:
        return ""
    trial = (
        (_by_claims, mutant, mutant.source(), chosen, seconds)
        if claims
        else (_by_tests, mutant, mutant.source(), chosen)
    )
    found = forked(*trial)
    return "the time limit" if found is None else found
