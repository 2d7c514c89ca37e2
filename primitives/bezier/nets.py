"""Bézier nets as arrays: an axis for each parameter, then the coordinates. A homogeneous net ends in the weight."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.arrays import Floats

_NOISE = 1e-13  # a normal's coefficient this far below the terms that made it is a zero, rounded
_INPUT_NOISE = 1e-15  # of the coordinates: a few roundings, by which a collapsed edge's points may differ once moved
_NUDGE = 1e-9  # how far from a collapsed edge its normal is taken


@cache
def binomials(degree: int) -> Floats:
    return np.array([math.comb(degree, k) for k in range(degree + 1)], float)


def basis(degree: int, t: ArrayLike) -> Floats:
    """The Bernstein polynomials at `t`, along a new last axis."""
    powers, place = np.arange(degree + 1), np.asarray(t, float)[..., None]
    values: Floats = binomials(degree) * place**powers * (1 - place) ** powers[::-1]
    return values


def homogeneous(weighted: Floats) -> Floats:
    """The homogeneous net of points that are each followed by their weight."""
    return np.concatenate([weighted[..., :-1] * weighted[..., -1:], weighted[..., -1:]], axis=-1)


def projected(net: Floats) -> Floats:
    """The points of a homogeneous net."""
    return net[..., :-1] / net[..., -1:]


def evaluated(net: Floats, *parameters: ArrayLike) -> Floats:
    """A net's values at parameters that broadcast together."""
    first, *others = np.broadcast_arrays(*parameters)
    values = np.tensordot(basis(len(net) - 1, first), net, 1)
    for t in others:
        values = np.einsum("...j,...jk->...k", basis(net.shape[1] - 1, t), values)
    return values


def halves(net: Floats, t: float = 0.5, axis: int = 0) -> tuple[Floats, Floats]:
    """The parts before and after `t`, by de Casteljau's algorithm."""
    rows, before, after = np.moveaxis(net, axis, 0), [], []
    while len(rows):
        before.append(rows[0])
        after.append(rows[-1])
        rows = (1 - t) * rows[:-1] + t * rows[1:]
    return np.stack(before, axis), np.stack(after[::-1], axis)


def derivative(net: Floats, axis: int = 0) -> Floats:
    slopes: Floats = (net.shape[axis] - 1) * np.diff(net, axis=axis)
    return slopes


def product(first: Floats, second: Floats) -> Floats:
    """The product of two polynomials, coordinate by coordinate."""

    def scales(shape: tuple[int, ...]) -> Floats:
        rows = binomials(shape[0] - 1)
        return (rows if len(shape) == 1 else np.outer(rows, binomials(shape[1] - 1)))[..., None]

    small, large = sorted((net * scales(net.shape[:-1]) for net in (first, second)), key=lambda net: net[..., 0].size)
    shape = tuple(a + b - 1 for a, b in zip(small.shape[:-1], large.shape[:-1], strict=True))
    total = np.zeros((*shape, max(small.shape[-1], large.shape[-1])))
    for index in np.ndindex(small.shape[:-1]):
        total[tuple(slice(k, k + size) for k, size in zip(index, large.shape, strict=False))] += small[index] * large
    return total / scales(shape)


def cross_product(first: Floats, second: Floats) -> Floats:
    terms = product(first[..., [1, 2, 0, 2, 0, 1]], second[..., [2, 0, 1, 1, 2, 0]])
    return terms[..., :3] - terms[..., 3:]


def elevated(net: Floats, by: int, axis: int = 0) -> Floats:
    """The same polynomial, with its degree along one axis raised."""
    return product(net, np.ones([by + 1 if each == axis else 1 for each in range(net.ndim)]))


def is_rational(net: Floats) -> bool:
    return bool(np.ptp(net[..., -1]) > 0)


def normal_net(weighted: Floats) -> Floats:
    """A polynomial patch with the direction of `dS/du x dS/dv`, from points followed by weights.

    Its largest coefficient is near 1, and it is exactly zero along a collapsed edge, or everywhere if the patch has no
    area.
    """
    offsets = weighted[..., :3] - weighted[0, 0, :3]
    size = np.abs(offsets).max() or 1.0
    weights = weighted[..., 3:] / weighted[..., 3:].max()
    points = offsets / size * weights
    along_u, along_v = derivative(points, 0), derivative(points, 1)
    normals, terms = cross_product(along_u, along_v), np.ones((1, 1, 1))
    if is_rational(weighted):
        normals = (
            product(normals, weights)
            - product(cross_product(points, along_v), derivative(weights, 0))
            - product(cross_product(along_u, points), derivative(weights, 1))
        )
        terms = product(product(weights, weights), weights)[:-1, :-1]
    rounding = _NOISE * len(points) * points.shape[1] + _INPUT_NOISE * np.abs(weighted[..., :3]).max() / size
    normals[np.abs(normals).max(axis=2) <= rounding * terms[..., 0]] = 0
    scaled: Floats = normals / (np.abs(normals).max() or 1.0)
    return scaled


def unit_vectors(net: Floats, *parameters: ArrayLike) -> Floats:
    """The directions of a polynomial's values; where one is zero, the limit from the middle of the domain."""
    vectors = evaluated(net, *parameters)
    is_zero = ~vectors.any(axis=-1, keepdims=True)
    if is_zero.any():
        nudged = (np.add(t, np.where(np.less(t, 0.5), _NUDGE, -_NUDGE)) for t in parameters)
        vectors = np.where(is_zero, evaluated(net, *nudged), vectors)
    units: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
    return units


def bending(net: Floats) -> Floats:
    """Bounds on the lengths of a homogeneous patch's second derivatives: by u twice, by u and v, and by v twice."""

    def slope(polynomial: Floats, axis: int) -> Floats:
        return elevated(derivative(polynomial, axis), 1, axis)

    bounds, weights = [], net[..., 3:]
    points = net[..., :3] - projected(net).mean(axis=(0, 1)) * weights
    for first, second in ((0, 0), (0, 1), (1, 1)):
        if is_rational(net):
            speed = product(slope(points, first), weights) - product(points, slope(weights, first))
            numerator = product(slope(speed, second), weights) - 2 * product(speed, slope(weights, second))
            ratios = numerator / product(product(weights, weights), weights)
        else:
            ratios = derivative(derivative(points / weights, first), second)
        bounds.append(np.linalg.norm(ratios, axis=2).max(initial=0))
    return np.array(bounds)


@cache
def gauss_rule(count: int) -> tuple[Floats, Floats]:
    """The nodes and weights of Gauss's quadrature on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
