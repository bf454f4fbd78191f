"""Direction-of-arrival estimators: one file a method, one registry, one signature."""
