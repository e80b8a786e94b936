"""Addresses of the form HOST:PORT."""

from __future__ import annotations

import ipaddress
import re
from typing import NamedTuple

from gaitprint.plugin import InputError

_ADDRESS = re.compile(r"(?:\[(?P<ipv6>[0-9a-fA-F:.]+)\]|(?P<host>[\w.-]+)):(?P<port>[0-9]{1,5})")


class Address(NamedTuple):
    """A host and a port."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Address:
        """Read HOST:PORT, where an IPv6 host stands in brackets."""
        found = _ADDRESS.fullmatch(text)
        # gRPC would read "unix:80" as the path of a socket.
        if not found or int(found["port"]) > 65535 or (found["host"] or "").lower() == "unix":
            raise InputError(
                f"{text!r} is no address; give HOST:PORT, such as 127.0.0.1:50051",
                code="INVALID_ADDRESS",
            )
        return cls(found["ipv6"] or found["host"], int(found["port"]))

    @classmethod
    def parse_port(cls, text: str) -> Address:
        """Read HOST:PORT, or a bare PORT of loopback."""
        return cls.parse(f"127.0.0.1:{text}" if text.isdigit() else text)

    @property
    def is_loopback(self) -> bool:
        """Whether only this machine can reach it. No name is looked up."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
