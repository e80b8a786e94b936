"""The gRPC messages and stubs, generated from proto/ by proto/generate.sh.

`gaitprint.Client` is the easier way to call a server from Python.
"""

__all__ = [
    "galleries_pb2",
    "plugins_pb2",
    "recordings_pb2",
    "search_pb2",
    "service_pb2",
    "service_pb2_grpc",
    "subjects_pb2",
]
