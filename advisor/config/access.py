"""Who may read the daemon: TLS and a password, for listening beyond loopback."""

import base64
import hmac
import ssl
from pathlib import Path

from advisor.config.schema import Config
from advisor.core.errors import InputError
from collectors.saved.text import read_text


def read_password(config: Config) -> bytes | None:
    if (path := config.password_file) is None:
        return None
    try:
        lines = read_text(path).strip().splitlines()
    except (ValueError, OSError) as error:
        raise InputError(f"password_file: {error}") from None
    if len(lines) != 1:
        raise InputError(f"password_file: {path} must hold the password alone, on one line.")
    return lines[0].encode()


def admits(password: bytes | None, authorization: str) -> bool:
    """Whether an Authorization header has the password, under any user name."""
    if password is None:
        return True
    scheme, _, credentials = authorization.partition(" ")
    try:
        given = base64.b64decode(credentials).partition(b":")[2]
    except ValueError:
        return False
    return scheme.lower() == "basic" and hmac.compare_digest(given, password)


def server_tls(config: Config) -> ssl.SSLContext | None:
    if config.tls_certificate is None:
        return None
    for key, path in (("tls_certificate", config.tls_certificate), ("tls_key", config.tls_key)):
        try:
            if path:
                path.open("rb").close()
        except OSError as error:
            raise InputError(f"{key}: {path}: {error.strerror}.") from None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        # The empty passphrase keeps OpenSSL from asking for one at the terminal.
        context.load_cert_chain(config.tls_certificate, config.tls_key, password="")
    except ssl.SSLError:
        raise InputError(
            f"tls_certificate: {config.tls_certificate} and its key cannot be used. "
            "They must be PEM files that belong together, and the key must have no passphrase."
        ) from None
    return context


def client_tls(certificate: Path) -> ssl.SSLContext:
    """Trusts the daemon's own certificate, under whichever address the daemon is reached."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.load_verify_locations(certificate)
    return context
