"""The branch-and-prune search that every method shares, and its proofs of uniqueness.

The boxes that it gives hold every root, and do not depend on the count of threads. It knows a method only through
`method.Method`. Read `loop` first, then `certification`; `gathering` turns what the loop leaves into one box a root.
"""
