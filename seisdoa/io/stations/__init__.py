"""Read station metadata from inventories, tables and named arrays."""
