"""The former place of `mending.faults`."""

from ..mending.faults import NOISE, Fault, faults_of

__all__ = ["NOISE", "Fault", "faults_of"]
