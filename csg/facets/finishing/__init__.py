"""From the facets that Booleans leave to a mesh that is closed, uncrossed and within its tolerance.

`finish` runs the stages: `tidying` removes slivers, `seams` moves vertices onto the true curves after `clearing` has
made room, and `knots` and `untangling` undo crossings. No stage changes the topology. What is left is reported.
"""
