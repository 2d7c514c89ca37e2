"""From `tests/`: `python -m extremes FIRST LAST [NAME]` runs those seeds, or only the cases whose names hold NAME."""

import sys
import time
import traceback
from collections import Counter, defaultdict

from . import case_for, outcome

counts = defaultdict(Counter)
for seed in range(*map(int, sys.argv[1:3])):
    case = case_for(seed)
    if "".join(sys.argv[3:]) in case.__name__:
        start = time.perf_counter()
        try:
            counts[case.__name__][outcome(case, seed)] += 1
        except Exception as error:
            counts[case.__name__]["failed"] += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            print(seed, case.__name__, f"{place.name}:{place.lineno}", repr(error)[:500], flush=True)
        if (seconds := time.perf_counter() - start) > 10:
            print(seed, case.__name__, f"took {seconds:.0f} s", flush=True)
for name, count in counts.items():
    print(f"{name:24}", dict(count))
print(f"{'all':24}", dict(total := sum(counts.values(), Counter())))
sys.exit(total["failed"] > 0)
