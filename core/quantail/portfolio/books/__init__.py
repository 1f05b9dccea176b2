"""The default model of a book: the P&L that today's positions would have made in the past."""
