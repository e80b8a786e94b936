"""What an engine holds in memory of each gallery, and how a probe is ranked against it."""
