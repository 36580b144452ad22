"""URLs, logins, proxies and TLS for every collector that speaks HTTP. No message here repeats a URL."""

import base64
import functools
import importlib.util
import ipaddress
import ssl
from collections.abc import Mapping
from urllib.parse import SplitResult, urlsplit

from collectors.errors import SourceError


class BadAccess(SourceError):
    """A URL, proxy, header, certificate or secret that cannot be used. The message says how to mend it."""


def split_url(url: str, example: str = "http://localhost:9090") -> SplitResult:
    """Raises a `BadAccess` that shows `example`."""
    try:
        parts = urlsplit(url.strip())
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    # An "@" past the host is the end of a password with an unescaped "/", "?" or "#".
    if not usable or not url.strip().isprintable() or "@" in parts.path + parts.query + parts.fragment:
        raise BadAccess(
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


def proxy_for(url: SplitResult, proxies: Mapping[str, str]) -> str | None:
    """The proxy through which to reach `url`. `proxies` is as `urllib.request.getproxies` gives them."""
    host, port = url.hostname or "", url.port or (443 if url.scheme == "https" else 80)
    kind = url.scheme if proxies.get(url.scheme) else "all"
    exceptions = proxies.get("no", "").lower().replace(",", " ").split()
    if not proxies.get(kind) or is_loopback(host) or any(_covers(each, host, port) for each in exceptions):
        return None
    proxy = proxies[kind] if "://" in proxies[kind] else f"http://{proxies[kind]}"
    name, remedy = f"{kind.upper()}_PROXY", f"add {host} to NO_PROXY"
    try:
        parts = urlsplit(proxy)
        usable = parts.scheme in ("http", "https", "socks5", "socks5h") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise BadAccess(f"{name} is not the URL of an HTTP or SOCKS5 proxy. Correct it, or {remedy}.")
    if parts.scheme.startswith("socks") and not importlib.util.find_spec("socksio"):
        raise BadAccess(
            f"{name} names a SOCKS proxy, which needs the package socksio. Install it, or {remedy}."
        )
    return proxy


def _covers(entry: str, host: str, port: int) -> bool:
    """Whether an entry of NO_PROXY names this host: "*", a range, or an address or domain with any port."""
    entry = entry.rpartition("://")[2]
    name, colon, number = entry.rpartition(":")
    if colon and number.isdecimal() and (":" not in name or name.endswith("]")):
        return int(number) == port and _covers(name, host, port)
    try:
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry.strip("[]"), strict=False)
    except ValueError:
        return entry == "*" or f".{host.rstrip('.')}".endswith("." + entry.lstrip("*.").rstrip("."))


def basic_credentials(user: str, password: str) -> str:
    """What follows "Basic" in an Authorization header."""
    return base64.b64encode(f"{user}:{password}".encode()).decode()


@functools.cache
def no_authorities() -> ssl.SSLContext:
    """For plain HTTP, where httpx would otherwise load megabytes of certificates for each connection."""
    return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
