"""What an engine holds in memory of each gallery, kept in step with the catalog."""
