"""Endless periodic bodies: sheets with a thickness, and struts. Their size may vary from place to place.

They have facets only within a window, which `csg/assembly/walls.py` asks for.
"""
