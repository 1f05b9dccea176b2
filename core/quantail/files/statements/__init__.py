"""Bank statements: a parser for each format, and the one way from them to a series."""
