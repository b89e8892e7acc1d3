"""What to sample next. These rules bear on the cost of a study, and never on its guarantee."""
