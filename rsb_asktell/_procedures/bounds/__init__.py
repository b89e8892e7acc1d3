"""The bounds, and the gap that follows from them. The guarantee rests on these alone."""
