"""From the facets that Booleans or contouring leave to a mesh that is closed, uncrossed and within its tolerance.

Read `finish` first. It runs the stages: `tidying` removes slivers, `seams` moves vertices onto the true curves after
`clearing` has made room, and the mender undoes crossings. No stage changes the topology. What is left is reported.
"""
