"""Adapters for simulation frameworks and cluster engines, one module for each.

The modules `simpy`, `ciw`, `salabim`, `mesa` and `simopt` each hold a class ``Simulator``.
Importing this package imports none of the frameworks.
"""

from rsb_adapters._streams import Stream, streams

__all__ = ["Stream", "streams"]
