"""The operations and their types, shared by the engine, the client and the command line."""
