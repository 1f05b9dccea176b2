"""What every route shares: its context, the resolver, problems, paging, idempotency and access."""
