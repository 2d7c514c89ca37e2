"""Meshes and voxels on Dask."""
