"""A fleet's targets are announced like the daemon's own, with a real Prometheus."""

import pytest

from advisor.output.metrics import catalogue as m
from tests.support.cluster import cluster
from tests.support.daemon import daemon
from tests.support.fleets import just_now
from tests.support.programs import eventually
from tests.support.servers import prometheus
from tests.support.webhook import webhook

pytestmark = pytest.mark.slow
LEAKY = "k8s/shop/leaky-0/app"


def test_an_aging_pod_is_announced_once_although_the_daemon_restarts(tmp_path):
    def told():
        messages = (one for message in hook.taken for one in message.get("events", [message]))
        return [one for one in messages if one["target"] == LEAKY]

    with prometheus(tmp_path / "server", history=cluster(just_now())) as server, webhook() as hook:
        config = f'[[fleets]]\nname = "k8s"\nurl = "{server.url}"\npreset = "kubernetes"\n'
        with daemon(tmp_path, config, advise_every="0.5s", notify=hook.url) as running:
            eventually(told)
            assert running.log().count(f"{LEAKY}: It is aging") == 1
        with daemon(tmp_path, config, advise_every="0.5s", notify=hook.url) as running:
            running.wait_until(m.FLEET_SUCCESS, 1)
            first = running.value(m.ADVICE_TIME, target=LEAKY)
            eventually(lambda: running.value(m.ADVICE_TIME, target=LEAKY) > first + 1)
            assert LEAKY not in running.log()
        assert [(one["event"], one["labels"]["pod"]) for one in told()] == [("aging", "leaky-0")]
