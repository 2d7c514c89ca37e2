"""Arithmetic in the tensor and barycentric Bernstein forms.

An exact form stays exact, and a rounded one carries a bound on each coefficient's error; the bounds are sound but not
tight. Read `polynomial`, the public class, first; `tensors` and `matrices` do its work. `casteljau` and `barycentric`
are for kernels.
"""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"polynomial": ["BernsteinPolynomial"]})[0]
