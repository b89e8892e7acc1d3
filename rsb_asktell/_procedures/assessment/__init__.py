"""The assessment of a choice on the real system, from scenarios that are resamples of the data.

docs/guides/real-system.md has the method.
"""
