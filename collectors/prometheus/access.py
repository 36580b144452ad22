"""Where the server is and how to get in. No message or `repr` here shows a secret."""

import re
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, unquote

from collectors.web import BadAccess, basic_credentials, is_loopback, origin_of, split_url

_TOKEN = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_LARGEST_SECRET = 2**16
_PASTED_PATH = re.compile(r"(/api/v1(/query(_range)?)?)?/*$")


def check_header(name: str, value: str) -> None:
    if not _TOKEN.fullmatch(name) or not (value.isascii() and value.isprintable()):
        raise BadAccess("A header needs a name without spaces, and a value of plain ASCII on one line.")


@dataclass(frozen=True)
class Login:
    """What every request carries, and the words that must not be shown if a reply repeats them."""

    headers: Mapping[str, str] = field(repr=False)
    parameters: tuple[tuple[str, str], ...] = field(repr=False)
    secrets: tuple[str, ...] = field(repr=False)

    def redact(self, text: str) -> str:
        for secret in sorted(filter(None, self.secrets), key=len, reverse=True):
            # A very short one is hidden only as a whole word, or the text would be unreadable.
            pattern = re.escape(secret) if len(secret) > 3 else rf"(?<!\w){re.escape(secret)}(?!\w)"
            text = re.sub(pattern, "***", text)
        return text


@dataclass(frozen=True, kw_only=True)
class Access:
    url: str = field(repr=False)
    bearer_token_file: Path | None = None
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    tenant: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    timeout: float = 120.0

    @property
    def origin(self) -> str:
        return origin_of(split_url(self.url))

    @property
    def api(self) -> str:
        return self.origin + _PASTED_PATH.sub("", split_url(self.url).path) + "/api/v1/"

    @property
    def is_local(self) -> bool:
        return is_loopback(split_url(self.url).hostname or "")

    def login(self) -> Login:
        """Reads the secrets' files, so that a rotated token is picked up."""
        parts = split_url(self.url)
        headers = {name: value.strip() for name, value in self.headers.items()}
        parameters = tuple(parse_qsl(parts.query))
        secrets = [word for value in headers.values() for word in (value, value.rpartition(" ")[2])]
        secrets += [value for _, value in parameters]
        user = self.username or unquote(parts.username or "")
        password = _secret(self.password_file) if self.password_file else unquote(parts.password or "")
        if self.bearer_token_file:
            secrets.append(_secret(self.bearer_token_file))
            headers["Authorization"] = f"Bearer {secrets[-1]}"
        elif user or password:
            secrets += [password or user, basic_credentials(user, password)]
            headers["Authorization"] = f"Basic {secrets[-1]}"
        if self.tenant:
            headers["X-Scope-OrgID"] = self.tenant
        for header in headers.items():
            check_header(*header)
        return Login(headers, parameters, tuple(secrets))

    def tls(self) -> ssl.SSLContext:
        """Trusts `ca_file` alone if there is one, and otherwise the system's authorities."""
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise BadAccess(f"{self.ca_file}: {_why(error, 'a CA certificate')}") from None
        if self.cert_file:
            try:
                # The empty password keeps OpenSSL from asking for one at the terminal.
                context.load_cert_chain(self.cert_file, self.key_file, password="")
            except OSError as error:
                files = " and ".join(str(path) for path in (self.cert_file, self.key_file) if path)
                raise BadAccess(f"{files}: {_why(error, 'a certificate and its unencrypted key')}") from None
        return context


def _why(error: OSError, wanted: str) -> str:
    return f"this is not {wanted} in PEM form." if isinstance(error, ssl.SSLError) else f"{error.strerror}."


def _secret(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_SECRET + 1)
    except OSError as error:
        raise BadAccess(f"{path}: {error.strerror}.") from None
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = data.decode(encoding, "replace").strip()
    if not text or len(data) > _LARGEST_SECRET or not text.isprintable() or "\ufffd" in text:
        raise BadAccess(f"{path}: this file must hold the secret alone, on one line.")
    return text
