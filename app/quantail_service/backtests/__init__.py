"""Backtests of our models, and validations of forecasts made elsewhere."""
