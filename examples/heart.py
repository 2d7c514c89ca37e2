"""A heart of degree six. Its gradient vanishes all round its equator, where sampled renderers leave a seam."""

import berncsg as bc

model = bc.solid("(x^2 + 9/4*y^2 + z^2 - 1)^3 - x^2*z^3 - 9/80*y^2*z^3").color("crimson")
