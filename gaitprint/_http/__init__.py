"""The HTTP adapter: every RPC as JSON, live streams over a WebSocket, and the console."""
