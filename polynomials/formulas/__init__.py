"""Fields, their text, and exact polynomials in the power form.

A field is kept as it was written: only constants are folded, since the way that a formula is written decides how tight
its interval bounds are. Text is parsed, never run as Python. Read `expression` first, then `parser` and `power`.
"""
