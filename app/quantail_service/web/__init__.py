"""What every route shares: problems, paging, idempotency, limits, access, logs and metrics."""
