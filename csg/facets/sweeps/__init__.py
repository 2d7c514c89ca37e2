"""Facets of a profile that is carried along a path, screwed about an axis, drafted, or ruled to other profiles.

Each is a closed mesh within its chord of the true surface. One that would pass through itself is made in pieces, which
are united.
"""
