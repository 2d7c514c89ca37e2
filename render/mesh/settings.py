"""The former place of `faceter.settings`."""

from ..faceter.settings import Settings

__all__ = ["Settings"]
