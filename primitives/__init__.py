"""Each kind of primitive, behind the five queries. Internal: the public names are in `berncsg`."""
