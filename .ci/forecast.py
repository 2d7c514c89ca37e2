"""Record `runtime/forecast.json`. Run this after adding a kernel, or changing the types that one is given."""

import json
import sys
import warnings

from berncsg._commands.compile import features
from berncsg.runtime.forecast import PATH, spelled
from berncsg.runtime.kernels import KERNELS


def recorded():
    """Each kernel is listed with the first feature that uses it."""
    groups, seen = {}, set()
    for feature, exercise in features():
        exercise()
        used = {name: kernel.signatures for name, kernel in KERNELS.items() if kernel.signatures and name not in seen}
        seen |= used.keys()
        if used:
            groups[feature] = {name: [spelled(kind) for kind in used[name][0]] for name in sorted(used)}
    return groups


def as_text(groups):
    """A line for each kernel."""
    lines = {
        feature: ",\n".join(f"    {json.dumps(name)}: {json.dumps(types)}" for name, types in group.items())
        for feature, group in groups.items()
    }
    return "{\n" + ",\n".join(f"  {json.dumps(feature)}: {{\n{text}\n  }}" for feature, text in lines.items()) + "\n}\n"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if "site-packages" in PATH.parts:
        sys.exit("Install the checkout with `pip install -e .` first.")
    PATH.write_text(as_text(recorded()))
