"""The answer to a `quadratics` query that wants the fraction of a box which is inside."""

from ..intervals.taylor_models import TaylorModel


class ModelWithFraction(TaylorModel):
    """A Taylor model, and the fraction of its box that is inside.

    The caller makes the fraction's error infinite first, so a kind that knows no fraction writes only the model.
    """

    fraction: float
    fraction_error: float
