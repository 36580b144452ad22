"""Hand one notification to a webhook or a command. No message here repeats any part of either."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus

from pydantic import SecretStr

from advisor.acting.command import Command
from advisor.config.notify import Notify
from collectors.cutoff import Cutoff
from collectors.web import is_loopback, no_authorities, split_url

TIMEOUT = 10.0
COMMAND_TIMEOUT = 30.0
_BAD_MESSAGE = (HTTPStatus.BAD_REQUEST, HTTPStatus.REQUEST_ENTITY_TOO_LARGE, HTTPStatus.UNPROCESSABLE_ENTITY)


class DeliveryError(Exception):
    """`wait` is the least time before the next try. `final` means that this message will never be taken."""

    def __init__(self, cause: str, *, wait: float = 0.0, final: bool = False) -> None:
        super().__init__(cause)
        self.wait, self.final = wait, final


def deliver(channel: Notify, body: bytes, variables: Mapping[str, str]) -> None:
    """Returns once the JSON in `body` has been taken. A command also gets `variables`."""
    if isinstance(channel, SecretStr):
        _post(channel.get_secret_value(), body)
    else:
        _run(channel, body, variables)


def _run(words: Sequence[str], body: bytes, variables: Mapping[str, str]) -> None:
    command = Command(words, COMMAND_TIMEOUT, variables, "`notify` command", stdin=body)
    command.wait(2 * COMMAND_TIMEOUT)
    if command.ended is None or command.ended.result != "done":
        raise DeliveryError(command.ended.detail if command.ended else "The `notify` command did not end.")


def _post(url: str, body: bytes) -> None:
    import httpx

    logging.getLogger("httpx").setLevel(logging.WARNING)  # It would log the URL.
    parts = split_url(url)
    try:
        with (
            Cutoff(TIMEOUT) as cutoff,
            httpx.Client(
                verify=parts.scheme == "https" or no_authorities(),
                timeout=TIMEOUT,
                trust_env=not is_loopback(parts.hostname or ""),
            ) as client,
            client.stream(
                "POST",
                url,
                content=body,
                headers={"Content-Type": "application/json"},
                extensions={"trace": cutoff.trace},
            ) as response,
        ):
            status, wait = response.status_code, response.headers.get("Retry-After", "")
    except httpx.ConnectError as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise DeliveryError("The webhook's certificate is not trusted. See SSL_CERT_FILE.") from None
        raise DeliveryError("The webhook could not be reached.") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
        raise DeliveryError(f"The webhook gave no answer ({type(error).__name__}).") from None
    except ImportError:
        raise DeliveryError("The webhook cannot be reached through a SOCKS proxy. Set NO_PROXY.") from None
    if not 200 <= status < 300:
        raise DeliveryError(
            f"The webhook answered with status {status}.",
            wait=float(wait) if wait.isascii() and wait.isdecimal() else 0.0,
            final=status in _BAD_MESSAGE,
        )
