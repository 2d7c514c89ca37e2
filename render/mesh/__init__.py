"""Triangle meshes that are edited in place, and the checks that they must pass."""
