"""What the store holds: one module reads and writes each kind of thing."""
