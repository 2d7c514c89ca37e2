"""Readers and writers of files.

A reader gives a set or raises `Error`, however damaged or large its file is. It opens no network address, and runs
nothing that a file holds; the one exception is a `.scad` program, which is handed to OpenSCAD. A reader's errors speak
of the file as "It", and `reading.errors_naming` puts the file's name in front. Only the JSON format is exact: a mesh is
within its tolerance. Start from `api/_loading.py` and `api/_saving.py`, which choose a format by its suffix.
"""
