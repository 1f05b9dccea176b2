"""Routes for those who run the service: probes and metrics."""
