"""Ray-traced pictures of a model's true surfaces, with no mesh.

A picture is the same whatever the count of threads. The lighting is fixed, and is meant to show shape: there are no
reflections, textures or transparent materials. Read `pictures.py` first.
"""
