"""The filter for cash flows, which follow the week and the month."""
