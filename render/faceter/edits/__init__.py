"""The last stage: edits that bring the shells within tolerance, with few triangles and no crossings."""
