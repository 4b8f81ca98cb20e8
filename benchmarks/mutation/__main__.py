"""Mutation testing of parts/ and methods/. It needs `pip install cosmic-ray coverage`, and fork.

    python benchmarks/mutation survey tests/qnref    # which tests run which lines
    python benchmarks/mutation survey claims
    python benchmarks/mutation run --sample 300 --claims 15

equivalent.json lists mutants that cannot change a result, each with a model-written reason.
"""

import argparse
import gc
import json
import os
from collections import Counter
from importlib import import_module
from pathlib import Path
from random import Random

from judges import SURVEY, killer, survey
from mutants import ROOT, mutants

PRELOADED = [
    "hypothesis.strategies",
    "mpmath",
    "gmpy2",
    "numpy",
    "scipy.optimize",
    "sympy",
    "rich.table",
    "scipy.sparse.linalg",
]


def equivalent():
    entries = json.loads(Path(__file__).with_name("equivalent.json").read_text())
    return {(entry["file"], entry["before"], entry["after"]) for entry in entries}


def trials(given):
    """Yield a row for each mutant, and keep the rows in a file as they come."""
    judges, chosen = json.loads(SURVEY.read_text()), mutants(given.only)
    print(f"{len(chosen)} mutants in all")
    Random(given.seed).shuffle(chosen)
    chosen, same = chosen[: given.sample], equivalent()
    if given.retry:
        rows = map(json.loads, given.retry.read_text().splitlines())
        left = {tuple(row["mutant"]) for row in rows if not (row["test"] or row["claim"])}
        texts = {(file, before) for file, before, _ in left}
        chosen = [m for m in chosen if (m.file, m.text()) in texts]
        chosen = [m for m in chosen if (m.file, *m.change()) in left]
    with given.output.open("w") as output:
        for mutant in chosen:
            key = (mutant.file, *mutant.change())
            row = {
                "mutant": key,
                "line": mutant.line,
                "equivalent": key in same,
                "test": "",
                "claim": "",
            }
            if key not in same:
                row["test"] = killer(mutant, judges, claims=False)
            if key not in same and given.claims:
                row["claim"] = killer(mutant, judges, claims=True, seconds=given.claims)
            print(json.dumps(row), file=output, flush=True)
            yield row


def report(rows):
    counts, listed = {"all": Counter()}, equivalent()
    for row in rows:
        file, before, after = row["mutant"]
        killed = bool(row["test"] or row["claim"])
        same = row["equivalent"] or (not killed and tuple(row["mutant"]) in listed)
        if not (killed or same):
            print(f"survived: {file}:{row['line']}\n  - {before}\n  + {after}", flush=True)
        area = file.split("/")[1] if file.count("/") == 2 else file.split("/")[0]
        for name in ("all", area):
            tally = counts.setdefault(name, Counter())
            tally.update(
                mutants=1, equivalent=int(same), killed=int(killed), claims=int(bool(row["claim"]))
            )
    print(f"{'area':12}mutants equivalent killed  share  by claims alone")
    for name, c in sorted(counts.items()):
        changing = max(c["mutants"] - c["equivalent"], 1)
        shares = f"{c['killed'] / changing:6.1%} {c['claims'] / changing:6.1%}"
        print(f"{name:12}{c['mutants']:7} {c['equivalent']:10} {c['killed']:6} {shares}")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("survey").add_argument("targets", nargs="+", help="test paths, or `claims`")
    commands.add_parser("report").add_argument("files", nargs="+", type=Path)
    add = commands.add_parser("run").add_argument
    add("--only", nargs="+", default=["*"], help="files such as 'methods/biegler/*'")
    add("--sample", type=int, help="take this many mutants at random")
    add("--seed", type=int, default=0)
    add(
        "--claims",
        type=float,
        metavar="SECONDS",
        help="also run claims, starting none after this CPU time",
    )
    add("--retry", type=Path, help="take only the survivors in an earlier output")
    add("--output", type=Path, default=SURVEY.with_name("results.jsonl"))
    given = parser.parse_args()
    os.chdir(ROOT)
    for name in PRELOADED:
        import_module(name)
    gc.freeze()  # or the collector would copy these modules in every fork
    if given.command == "survey":
        judges = survey(given.targets)
        print(
            len(judges), "judges; failing:", [n for n, j in judges.items() if j["says"] == "failed"]
        )
    elif given.command == "report":
        report(json.loads(line) for file in given.files for line in file.read_text().splitlines())
    else:
        report(trials(given))


if __name__ == "__main__":
    main()
