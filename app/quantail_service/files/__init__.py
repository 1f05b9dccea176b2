"""Reading a series from a CSV, TSV or Excel file. What is ambiguous is refused, never guessed."""
