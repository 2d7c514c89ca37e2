"""Polynomials as primitives, bounded on each box by their Bernstein coefficients there.

The bounds are proved, and close in quadratically however the polynomial was written. Where floats cannot tell a sign,
the work is done again in double-double arithmetic. A box costs time for every coefficient of a dense tensor, so a
polynomial of high degree is better off as a formula; `choice.py` decides that.

Read `kind.py` first, and then `layout.py`.
"""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"kind": ["BernsteinForm"]})[0]
