"""The standard solids, meshes, and what extruding, turning, warping or offsetting makes of a profile or a solid."""
