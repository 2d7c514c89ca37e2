"""Readers of mesh files: one module for each format."""
