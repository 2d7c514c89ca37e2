"""Outward-rounded interval arithmetic. Internal: the public names are in `berncsg`."""
