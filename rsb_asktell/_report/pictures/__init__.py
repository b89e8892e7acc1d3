"""The files that draw: one for each kind of picture, on a shared `Canvas`."""
