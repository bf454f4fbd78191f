"""What a run returns, and how it is stored and shown."""
