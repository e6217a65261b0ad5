"""Whole calls to `namedial serve`, in a network of loopback alone."""

from ..rig.network import network  # noqa: F401
