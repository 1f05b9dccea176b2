"""Bytes in, a series out. What is ambiguous is refused, never guessed."""
