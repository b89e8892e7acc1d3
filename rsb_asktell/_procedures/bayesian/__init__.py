"""BayesianSearch, with its model, its candidates and its rounds. See docs/bayesian.md."""
