"""The filter for cash flows: recurring payments, and the ordinary flows between them."""
