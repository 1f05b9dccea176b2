"""Out-of-sample forecasts, and the tests that a model validator asks of them."""
