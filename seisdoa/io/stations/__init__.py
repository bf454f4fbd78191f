"""Station metadata from inventories, tables and named arrays."""
