"""Translates kernels from Python to LLVM's text form, in one pass over their syntax.

A kernel means what it means in Python, but that integers have 64 bits, nothing raises, and indices are not checked.
Floats round once for each operation as written: nothing is fused or reordered. What is outside the language that
`docs/kernels.md` describes is refused, with its line. Only `types` and `marks` are imported unless a kernel is missing
from the cache.
"""
