"""Sliding windows over continuous data, analysed in batches and shared out among workers."""
