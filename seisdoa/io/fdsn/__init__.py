"""Requests to FDSN web services, with retries, credentials and a cache."""
