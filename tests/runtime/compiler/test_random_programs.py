"""Random nests of branches and loops, compiled and beside Python. `python FILE FIRST LAST` tries other seeds."""

import importlib.util
import itertools
import random
import sys
import tempfile
from pathlib import Path

import numpy as np

from berncsg.runtime.kernels import kernel

INTEGERS, MIXED = "abc", "xy"  # the mixed ones start as integers, and may become floats


class Writer:
    """Writes the source of a random function that always ends, and whose integers stay small."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def one_of(self, *forms):
        return self.random.choice(forms)()

    def integer(self, depth=2):
        if depth == 0:
            return self.random.choice([*INTEGERS, *INTEGERS, "pair[0]", "pair[a & 1]", "row[b % 8 - 4]", "3", "-2"])
        one, other = self.integer(depth - 1), self.integer(depth - 1)
        return self.one_of(
            lambda: f"({one} {self.random.choice(['+', '-', '*', '&', '^', 'and', 'or'])} {other})",
            lambda: f"({one} {self.random.choice(['//', '%'])} ({other} or 3))",
            lambda: f"{self.random.choice(['min', 'max'])}({one}, {other})",
            lambda: f"({one} if {self.test(depth - 1)} else {other})",
            lambda: f"({one} + ({self.test(depth - 1)}))",
        )

    def test(self, depth=1):
        one, other = self.integer(0), self.random.choice([self.integer(0), *MIXED])
        if depth == 0:
            return f"{one} {self.random.choice(['<', '<=', '==', '!=', '> c >='])} {other}"
        return f"({self.test(0)} {self.random.choice(['and', 'or', 'and not', 'or not'])} {self.test(depth - 1)})"

    def block(self, depth, is_in_loop):
        lines = [line for _ in range(self.random.randint(1, 3)) for line in self.statement(depth, is_in_loop)]
        endings = [f"return {self.integer(1)}, y, x"] + [None] * 8
        if is_in_loop:
            endings = ["break", "continue"] * 2 + endings
        return ["    " + line for line in [*lines, self.random.choice(endings)] if line]

    def statement(self, depth, is_in_loop):
        name, mixed = self.random.choice(INTEGERS), self.random.choice(MIXED)
        forms = [
            lambda: [f"{name} = {self.integer()} % 23 - 11"],
            lambda: [f"{mixed} {self.random.choice(['=', '+=', '-='])} {self.random.choice([*MIXED, '0.5', name])}"],
            lambda: ["a, b, x, y = b, a, y, x"],
            lambda: [f"pair = pair[1], {self.integer(1)} % 7"],
            lambda: [f"{name} = row[a % 4] = (row[c % 4] + {self.integer(1)}) % 5"],
        ]
        loops = [f"for {name} in range(a % 3, b % 5):", f"for {name} in range(2, c % 4 - 3, -2):"]
        loops += [f"for {mixed} in (a, 1.5):", f"for {name} in row[:2]:"]
        nests = [
            lambda: [f"if {self.test()}:", *self.block(depth - 1, is_in_loop), *self.otherwise(depth, is_in_loop)],
            lambda: [self.random.choice(loops), *self.block(depth - 1, True), *self.otherwise(depth, is_in_loop)],
            lambda: [f"while fuel > 0 and {self.test()}:", "    fuel -= 1", *self.block(depth - 1, True)],
        ]
        return self.one_of(*forms, *nests, *nests) if depth > 0 else self.one_of(*forms)

    def otherwise(self, depth, is_in_loop):
        return ["else:", *self.block(depth - 1, is_in_loop)] if self.random.random() < 0.4 else []

    def program(self):
        body = [line for _ in range(3) for line in self.statement(3, False)]
        lines = ["c, x, y, pair, fuel = 1, 0, 2, (0, 1), 6", *body, "return a + 23 * b + 529 * c + pair[1], x, y"]
        return "def program(a, b, row):\n" + "".join(f"    {line}\n" for line in lines)


def check(seed, folder):
    path = folder / f"program_{seed}.py"
    path.write_text(Writer(seed).program())
    spec = importlib.util.spec_from_file_location(path.stem, path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    compiled = kernel(module.program)
    for a, b in itertools.product(range(-4, 5), repeat=2):
        ours, theirs = np.array([[2, -1, 0, 3]] * 2)
        assert compiled(a, b, ours) == module.program(a, b, theirs) and (ours == theirs).all(), (seed, a, b)


def test_random_programs_do_what_python_does(tmp_path, monkeypatch):
    monkeypatch.setenv("BERNCSG_CACHE_DIR", str(tmp_path))
    for seed in range(20):
        check(seed, tmp_path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(*map(int, sys.argv[1:])):
            check(seed, Path(scratch))
