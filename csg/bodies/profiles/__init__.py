"""The plain regions of the xy plane. Each is held as a body that ignores z, and has rings for its facets."""
