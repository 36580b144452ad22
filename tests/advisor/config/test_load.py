import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from advisor.config.action import Action
from advisor.config.advice import Checkpoint
from advisor.config.load import load_config, load_trusted_config
from advisor.config.schema import Config
from advisor.config.target import Counters, Target
from advisor.core.errors import InputError
from advisor.daemon.sources import collector_for
from tests.support.programs import advisor

DOCS = Path(__file__).parents[3] / "docs/configuration.md"
EXAMPLE = """
listen = "127.0.0.1:19740"
database = "advisor.db"
sample_every = "15s"
advise_every = "5m"

[targets.web]
pidfile = "/run/web.pid"
limits = { memory = "2GiB" }
warm_up = "30m"
risk = 0.05

[targets."rédo"]
path = "redo/*.log"
limits = { size = "3GB" }
policy = "threshold"
restart_cost = "14m"
crash_cost = "34m"
window = ["Mon-Fri 22:00-05:00 Europe/Rome"]
"""
WEB = '[targets.web]\npidfile = "web.pid"\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "advisor.toml").write_bytes(text.encode(encoding))
        (tmp_path / "advisor.toml").chmod(0o600)
        return load_trusted_config(tmp_path / "advisor.toml")

    return load


def test_units_become_seconds_and_bytes_and_paths_lie_beside_the_file(load, tmp_path):
    config = load(EXAMPLE)
    web, redo = config.targets.values()
    assert (config.sample_every, config.advise_every, web.warm_up) == (15, 300, 1800)
    assert (web.limits, redo.limits) == ({"memory": 2**31}, {"size": 3e9})
    assert (redo.restart_cost, redo.crash_cost) == (840, 2040)
    assert (config.database, redo.path) == (str(tmp_path / "advisor.db"), tmp_path / "redo/*.log")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(load, encoding):
    assert load(EXAMPLE.replace("\n", "\r\n"), encoding) == load(EXAMPLE)


def test_the_defaults_are_loopback_and_the_state_directory(monkeypatch, tmp_path):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    config = load_config(None)
    assert config.url == "http://127.0.0.1:19740"
    assert config.database == f"{tmp_path}/rejuvenation-advisor/advisor.db"
    assert config.watches_host


@pytest.mark.slow
def test_every_error_is_reported_at_once(tmp_path):
    (file := tmp_path / "advisor.toml").write_text(
        'sample_evry = "1s"\nlisten = 80\n[targets.web]\npidfile = "a"\nprocess = "("\nrisk = 5\n'
        'limits = { memory = "2 gigs", memroy = 1 }\n[targets.db]\nwindow = ["Mon 25:00-26:00"]\n'
    )
    done = advisor("check-config", file)
    assert (done.returncode, done.stdout) == (2, "")
    errors = dict(line.removeprefix(f"{file}: ").split(": ", 1) for line in done.stderr.splitlines())
    assert errors.keys() == {"sample_evry", "listen", "targets.db", "targets.db.window[0]"} | {
        f"targets.web{key}" for key in ("", ".process", ".risk", ".limits.memory", ".limits.memroy")
    }
    assert errors["sample_evry"] == 'Unknown key. Did you mean "sample_every"?'
    assert errors["targets.web.limits.memory"] == '"2 gigs" is not a size. Write it as "2GiB" or "2GB".'


@pytest.mark.slow
def test_check_config_says_what_a_valid_file_watches(tmp_path):
    (file := tmp_path / "advisor.toml").write_text(EXAMPLE)
    done = advisor("check-config", file)
    assert (done.returncode, done.stdout) == (0, f"{file} is valid. It watches 2 targets.\n")
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WEB + WEB, "line 3"),
        ("sample_every = 0", "sample_every: This must be from"),
        ("sample_every = nan", "sample_every: This must be a finite number"),
        ("shards = 2\nshard = 2", "shard: Shards count from 0"),
        ('textfile = "a.txt"', "textfile: node_exporter reads only"),
        ('database = "mysql://user:hunter2@host/name"', r"database: .*\*\*\*.* is neither"),
        ('database = "host=db password=hunter2"', "database: Write a connection as a URL"),
        ('database = "postgresql:/user:hunter2@host/name"', "database: Write a connection as a URL"),
        ('password_file = "missing"', "password_file: .*missing"),
        ('tls_certificate = "advisor.toml"', "tls_certificate: .* must be PEM"),
        ('[[targets]]\npidfile = "a"', "targets: This must be a table"),
        ('[targets."\\u001b[2J"]\nhost = true', r"targets.\\x1b\[2J: This must be visible"),
        (WEB + "limits = { memory = 0 }", "limits.memory: This must be more than zero"),
        (WEB + 'restart_cost = "1m"\ncrash_cost = 10', "crash_cost: Give both costs"),
        (WEB + 'policy = "count"', "policy: This needs `endpoint`"),
        (WEB + 'policy = "checkpoint"', "policy: This needs `checkpoint`"),
        (WEB + "capacity = 5", "capacity: This applies only"),
        (WEB + 'action = { command = "systemctl restart web" }', "action.command: No shell is used"),
        (WEB + 'action = { command = [""] }', "action.command: "),
        ('[targets.web]\ncommand = ["a\\u0000"]', "web.command: "),
        ('[targets.web]\nunit = "a b"', "web.unit: .* not the name of a unit"),
    ],
)
def test_a_bad_value_is_named_with_its_place(load, text, message):
    with pytest.raises(ValueError, match=message):
        load(text)


def test_commands_are_refused_from_a_file_that_others_can_write(tmp_path):
    (file := tmp_path / "advisor.toml").write_text(WEB)
    file.chmod(0o666)
    assert load_trusted_config(file).targets
    for keys in ('command = ["true"]', 'action = { command = ["true"] }'):
        file.write_text(WEB + keys)
        with pytest.raises(InputError, match="chmod"):
            load_trusted_config(file)


_VALUES = st.recursive(
    st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from(["5m", "1e999", "~a/b"]),
    lambda values: (
        st.lists(values, max_size=2) | st.dictionaries(st.sampled_from(["memory", "command"]), values)
    ),
    max_leaves=3,
)


@pytest.mark.slow
@pytest.mark.parametrize("key", Target.model_fields)
@given(value=_VALUES)
def test_any_value_is_refused_or_gives_a_target_that_can_be_watched(key, value):
    source = {} if key in ("pidfile", "process", "unit", "cgroup", "path", "filesystem") else {"host": True}
    try:
        target = Target.model_validate(source | {key: value})
    except ValueError as refusal:
        assert key in str(refusal) or key in ("policy", "restart_cost")
    else:
        assert collector_for(target).indices


def test_the_manual_names_every_key_and_its_examples_load(load):
    manual = DOCS.read_text()
    for table in (Config, Target, Action, Checkpoint, Counters):
        assert [key for key in table.model_fields if f"`{key}`" not in manual] == []
    for example in re.findall(r"```toml\n(.*?)```", manual, re.DOTALL):
        assert load(example).targets
