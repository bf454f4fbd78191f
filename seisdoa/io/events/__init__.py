"""Read catalogue events from QuakeML, bulletins and tables."""
