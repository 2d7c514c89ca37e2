"""Exact implicit equations of rational curves and surfaces, by elimination."""
