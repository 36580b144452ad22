"""URLs, logins and TLS for every collector that speaks HTTP. No message here repeats a URL."""

import base64
import functools
import ipaddress
import ssl
from urllib.parse import SplitResult, urlsplit


def split_url(url: str, example: str = "http://localhost:9090") -> SplitResult:
    """Raises a `ValueError` that shows `example`."""
    try:
        parts = urlsplit(url.strip())
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    # An "@" past the host is the end of a password with an unescaped "/", "?" or "#".
    if not usable or not url.strip().isprintable() or "@" in parts.path + parts.query + parts.fragment:
        raise ValueError(
            f'This is not an HTTP URL. Write it as "{example}", '
            "with special characters in a password or query percent-encoded."
        )
    return parts


def origin_of(parts: SplitResult) -> str:
    """The server's name in messages. Any other part of a URL may hold a secret."""
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def basic_credentials(user: str, password: str) -> str:
    """What follows "Basic" in an Authorization header."""
    return base64.b64encode(f"{user}:{password}".encode()).decode()


@functools.cache
def no_authorities() -> ssl.SSLContext:
    """For plain HTTP, where httpx would otherwise load megabytes of certificates for each connection."""
    return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
