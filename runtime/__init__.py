"""Errors, kernels and their cache, threads, files. Internal: the public names are in `berncsg`."""
