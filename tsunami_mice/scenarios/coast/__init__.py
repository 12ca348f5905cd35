"""A slide off the user's own coast."""

from tsunami_mice.scenarios.coast._scenario import Coast

__all__ = ["Coast"]
