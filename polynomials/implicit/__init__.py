"""Exact implicit equations of rational curves and surfaces, by elimination.

Every equation is verified by substitution, so a method may fail, as resultants do at base points, but cannot give a
wrong one. Read `implicitization` first; `resultants`, `moving` and `elimination` are the methods.
"""
