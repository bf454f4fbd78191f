"""What does a wave look like on the beam? Traces are aligned on it and stacked."""
