"""The first stage of box division: an octree in whose cells every primitive is a simple sheet."""
