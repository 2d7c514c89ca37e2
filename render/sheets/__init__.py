"""Meshes of parametric sheets."""
