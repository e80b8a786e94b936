"""Read-only SQL over the catalog and the lake."""
