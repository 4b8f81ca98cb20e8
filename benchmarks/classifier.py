"""Count the classifier's right, undecided and wrong answers on sequences of known rate.

Usage: python benchmarks/classifier.py [FIRST_SEED LAST_SEED]

Seeds below 1000 were used to tune the classifier. The default ones were not.
"""

import sys
from collections import Counter, defaultdict
from random import Random

from known_rates import sequences

from qncheck.rates import classify


def confusion(seeds):
    """Return, for each family, how often the answer was right, undecided and wrong."""
    counts = defaultdict(Counter)
    for seed in seeds:
        for name, kind, rate, errors in sequences(Random(seed)):
            found = classify(errors).rate
            result = "right" if found == rate else "undecided" if found == "undecided" else "wrong"
            counts[name, kind, rate][result] += 1
    return counts


if __name__ == "__main__":
    first, last = map(int, sys.argv[1:]) if len(sys.argv) == 3 else (1000, 1039)
    counts = confusion(range(first, last + 1))
    counts["all", "", ""] = sum(counts.values(), Counter())
    print(f"{'family':32}{'kind':11}{'rate':22}right undecided wrong")
    for (name, kind, rate), c in counts.items():
        print(f"{name:32}{kind:11}{rate:22}{c['right']:5} {c['undecided']:9} {c['wrong']:5}")
