"""Quick views of a mesh that need no kernel, no OpenGL and no network: a picture, and a page on which it turns.

They show the mesh and not the true surfaces, with no shadows or perspective; `render/tracing/` makes the careful
pictures. Read `figure.py` first. `raster.py` draws a figure, and `page.py` hands it to `turning.js` in a notebook.
"""
