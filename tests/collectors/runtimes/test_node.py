"""Node's heap limit, from its options and on the real program."""

import pytest

from collectors.runtimes.node_flags import default_old_size, old_space
from tests.support.runtimes import ROOMY, node
from tests.support.sizes import GIB, MIB


@pytest.mark.parametrize(
    ("command", "node_options", "mebibytes"),
    [
        ("node --max-old-space-size=128 app.js", "", 128),
        ("node --max_old_space_size=128 app.js", "", 128),
        ("node -r ./tracing.js --max-old-space-size=128 app.js", "", 128),
        ("node --max-old-space-size=128 --max-old-space-size=300 app.js", "", 300),
        ("node app.js", '--require "a b.js" --max-old-space-size=300', 300),
        ("node --max-old-space-size=128 app.js", "--max-old-space-size=300", 128),
        ("node --max-old-space-size-percentage=25 --max-old-space-size=128 app.js", "", 512),
        ("node app.js --max-old-space-size=128", "", 1024),
        ("node --max-old-space-size=0 app.js", '--title="unclosed', 1024),
    ],
)
def test_options_are_read_as_node_reads_them(command, node_options, mebibytes):
    assert old_space(command.split(), node_options, 2 * GIB).size == mebibytes * MIB


@pytest.mark.parametrize(
    ("memory", "mebibytes"), [(256 * MIB, 256), (GIB, 512), (8 * GIB, 2048), (16 * GIB, 4096)]
)
def test_default_is_half_the_memory_within_bounds(memory, mebibytes):
    assert default_old_size(memory) == mebibytes * MIB


@pytest.mark.slow
@pytest.mark.parametrize("by_environment", [False, True])
def test_limit_of_memory_is_a_little_before_the_level_at_which_v8_dies(by_environment):
    flag = "--max-old-space-size=128"
    with node(NODE_OPTIONS=flag) if by_environment else node(flag) as service:
        first = last = service.read()["memory"]
        while service.do("keep", 4):
            last = service.read()["memory"]
        assert 0.8 * last.value <= first.limit <= last.value + 4 * MIB
        assert (flag in first.limit_source, first.limit_doubt) == (True, "")
        assert service.end() == "its JavaScript heap was full"


@pytest.mark.slow
def test_default_limit_is_allowed_for():
    with node(after=["--", "--max-old-space-size=128"]) as service:
        memory = service.read()["memory"]
        assert 0.7 * service.own_limit <= memory.limit <= service.own_limit
        assert service.end() == ""


@pytest.mark.slow
def test_buffers_do_not_count_against_the_heap_but_a_later_leak_in_it_does():
    with node("--max-old-space-size=128") as service:
        for _ in range(12):
            assert service.do("buffer", 20)
            memory = service.read()["memory"]
        assert memory.limit > 4 * memory.value > 4 * 240 * MIB
        for _ in range(3):
            service.do("keep", 20)
            memory = service.read()["memory"]
        assert 40 * MIB < memory.limit - memory.value < 68 * MIB
        assert service.end() == ""


@pytest.mark.slow
def test_title_that_hides_the_flags_puts_the_limit_in_doubt():
    with node("--max-old-space-size=128", TITLE="next-server") as service:
        memory = service.read()["memory"]
        assert memory.limit < ROOMY
        assert "title" in memory.limit_doubt
    with node(TITLE="next-server", NODE_OPTIONS="--max-old-space-size=128") as service:
        assert not service.read()["memory"].limit_doubt


@pytest.mark.slow
def test_worker_of_a_pm2_cluster_has_its_flags_in_its_environment():
    flag = "--max-old-space-size=128"
    with node(flag, TITLE="node /srv/app.js", pm2_env=f'{{"name":"app","node_args":["{flag}"]}}') as service:
        memory = service.read()["memory"]
        assert (flag in memory.limit_source, memory.limit_doubt) == (True, "")
