"""What a `VectorModel` learns from a gallery. Start at `whitening.Whitening`."""
