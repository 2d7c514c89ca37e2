"""Meshes and pictures. Internal: the public names are in `berncsg`."""
