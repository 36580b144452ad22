"""`notify`: the webhook or the command that is told of changes."""

from typing import Annotated

from pydantic import PlainValidator, SecretStr

from collectors.web import split_url

_HOW = 'Give a webhook\'s URL in quotes, or a command as a list of words, as in ["/usr/local/bin/page"].'


def _read(value: object) -> SecretStr | tuple[str, ...]:
    if isinstance(value, str) and "://" in value:
        split_url(value, "https://hooks.example.com/services/TOKEN")
        return SecretStr(value.strip())
    words = value if isinstance(value, list | tuple) else ()
    if not words or not words[0] or not all(isinstance(word, str) and "\0" not in word for word in words):
        raise ValueError(_HOW)
    return tuple(words)


Notify = Annotated[SecretStr | tuple[str, ...], PlainValidator(_read)]
"""A URL, which is itself the webhook's password, or the words of a command."""
