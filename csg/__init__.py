"""Sets, box division, bounds, voxels and measures. Internal: the public names are in `berncsg`."""
