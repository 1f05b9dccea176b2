"""Evidence for judging a fit, and the data behind every plot."""
