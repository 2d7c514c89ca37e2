"""Meshes and voxels on Dask.

The results are the same as without it, and workers need no shared disk. Every worker must have the very same berncsg as
the client, which is checked. Tasks travel as pickles, so a cluster must be one that is trusted. Read `tasks.py` first.
"""
