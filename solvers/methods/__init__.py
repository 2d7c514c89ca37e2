"""The four ways to shrink a cell of the search: `envelope`, `tensor`, `barycentric` and `polytope`.

A method removes only what it proves to hold no root. It never proves that a root exists, and it may fail to shrink a
cell at all, which the search then splits. `tensor` is the shortest to read, and `envelope` is the default.

`control_points` and `tableau` serve `envelope`. `rational_rows`, `projected_hulls` and `exclusion` serve `tensor` and
`barycentric`.
"""
