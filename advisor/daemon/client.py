"""Ask a running daemon how things stand."""

from typing import Any

import httpx

from advisor.config.access import client_tls, read_password
from advisor.config.schema import Config
from advisor.core.errors import AdvisorError


def fetch_status(config: Config) -> dict[str, Any]:
    password, url = read_password(config), config.url
    try:
        reply = httpx.get(
            f"{url}/status.json",
            auth=(b"advisor", password) if password else None,
            verify=client_tls(config.tls_certificate) if config.tls_certificate else True,
            timeout=30,
            trust_env=False,
        )
    except httpx.TransportError as error:
        raise AdvisorError(
            f"No advisor answers at {url} ({str(error) or 'timed out'}). "
            "Start one with `advisor run`, or give the --config that it runs with."
        ) from None
    if reply.status_code == httpx.codes.UNAUTHORIZED:
        raise AdvisorError(f"The advisor at {url} wants its password. Give the --config that it runs with.")
    try:
        document = reply.json()
        return {key: document[key] for key in ("now", "problems", "indices")}
    except (ValueError, LookupError, TypeError):
        raise AdvisorError(
            f"What listens at {url} gave no advice (HTTP {reply.status_code}). Check `listen` in the config."
        ) from None
