"""Machine code: which processor it is for, how it is made, and how it is loaded and called.

Running a cached kernel needs only NumPy and llvmlite, and reads none of its source. Machine code is trusted as it is
found, and is never unloaded. Read `backend` first, then `loading`; `fingerprints` says when a kernel has changed.
"""
