"""The direction-of-arrival estimators, which work on one window. Each has its own file."""
