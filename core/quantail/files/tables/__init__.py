"""CSV, TSV and Excel: their cells, their layout, and dates and numbers as people write them."""
