"""Several series at once: their dependence, and the risk of positions in them."""
