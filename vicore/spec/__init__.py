"""The fit spec: defined once, for Python callers and for the service."""
