"""Quick views of a mesh that need no kernel, no OpenGL and no network: a picture, and a page on which it turns."""
