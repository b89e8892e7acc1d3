"""Search: find a good design in a space, and prove it against its neighbours."""
