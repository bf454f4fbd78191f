"""Catalogue events from QuakeML, bulletins and tables."""
