"""Translates kernels from Python to LLVM's text form, in one pass over their syntax.

A kernel means what it means in Python, except that integers have 64 bits, nothing raises, and indices are not checked.
Floats round once for each operation as written: nothing is fused or reordered. What is outside the language that
`docs/kernels.md` describes is refused, with its line. Nothing is optimized here; that is left to LLVM.

Read `values` and `code` first, then `functions`, which drives `statements` and `expressions`. Only `types` and `marks`
are imported unless a kernel is missing from the cache.
"""
