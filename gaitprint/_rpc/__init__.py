"""The gRPC server and client: thin adapters that are driven by the descriptors of proto/."""
