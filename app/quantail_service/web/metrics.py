"""Prometheus metrics of the requests that this process answers."""

from prometheus_client import Counter, Histogram

REQUESTS = Counter("quantail_requests", "Requests answered.", ["method", "operation", "status"])
DURATIONS = Histogram("quantail_request_seconds", "Time to answer.", ["operation"])
