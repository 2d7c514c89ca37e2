"""From a set to a triangle mesh. Internal: the public names are in `berncsg`."""
