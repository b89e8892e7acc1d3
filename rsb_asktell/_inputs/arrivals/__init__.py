"""Arrivals whose rate varies over a day or a week, fitted to a log of when people came.

`times` checks the log, `cycles` cuts it into days or weeks, and `fitting` makes the scenarios,
each an `Arrivals` of `process`. `cautions` finds what could mislead, and `display` prints it all.
"""
