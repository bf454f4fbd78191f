"""From a record to arrivals: sensor checks, counting, warnings, separation and validation."""
