"""The second stage: triangles for each cell, by clipping each primitive with the others."""
