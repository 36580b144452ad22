import json

import pytest
from click.testing import CliRunner

from advisor.cli.commands.plan import command


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)


@pytest.fixture
def plan(tmp_path):
    def run(model, *flags, encoding="utf-8"):
        path = tmp_path / "model.toml"
        lines = [f"{key} = {toml(value)}\r\n" for key, value in model.items() if value is not None]
        path.write_bytes("".join(lines).encode(encoding))
        output = CliRunner().invoke(command, [str(path), *flags], catch_exceptions=False).stdout
        return json.loads(output)[0]["policies"] if "--json" in flags else output

    return run
