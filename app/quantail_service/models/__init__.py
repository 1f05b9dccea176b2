"""Fitted models, stored so that they can be asked again without a refit."""
