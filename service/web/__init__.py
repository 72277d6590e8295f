"""What every route shares: bodies, options, access, idempotency, problems, logs and metrics."""
