import contextlib
import json
import logging
import time

import pytest
from pydantic import ValidationError

from advisor.config.schema import Config
from advisor.core.events import Event
from advisor.daemon.reporting import notifier
from tests.support.programs import eventually, free_port
from tests.support.webhook import TOKEN, webhook

pytestmark = pytest.mark.slow
AGING = Event("aging", "web", "Its memory is aging.", "memory")
DUE = Event("due", "web", "A restart is due.", "memory")


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(notifier, "_FIRST_RETRY", 0.01)


@pytest.fixture
def hook():
    with webhook() as server:
        yield server


@contextlib.contextmanager
def notifying(store, notify):
    with contextlib.closing(notifier.Notifier(store, time.time)) as started:
        started.configure(Config(notify=notify).notify)
        yield started


def kinds(messages):
    return [message["event"] for message in messages]


def test_a_webhook_gets_json_whose_text_is_safe_for_slack(store, hook):
    with notifying(store, hook.url) as sender:
        sender.announce(Event("aging", "<!channel> & co", "Its memory is aging.", "memory", {"limit": 5}))
        (message,) = eventually(lambda: hook.taken)
    assert message["text"].endswith("&lt;!channel&gt; &amp; co: Its memory is aging.")
    assert (message["target"], message["index"], message["limit"]) == ("<!channel> & co", "memory", 5)


def test_a_command_gets_the_same_on_its_standard_input(store, tmp_path):
    script = '{ echo "$ADVISOR_EVENT $ADVISOR_TARGET"; cat; } > "$0.new"; mv "$0.new" "$0"'
    with notifying(store, ["sh", "-c", script, str(file := tmp_path / "told")]) as sender:
        sender.announce(AGING)
        eventually(file.exists)
    variables, body = file.read_text().splitlines()
    assert (variables, json.loads(body)["message"]) == ("aging web", AGING.message)


def test_a_failure_is_tried_again_in_order_and_logged_once(store, hook, caplog):
    hook.statuses += [503] * 3
    with notifying(store, hook.url) as sender:
        sender.announce(AGING), sender.announce(DUE)
        eventually(lambda: len(hook.taken) == 2)
    assert kinds(hook.tries) == ["aging"] * 4 + ["due"]
    assert len({message["id"] for message in hook.tries}) == 2
    assert caplog.text.count("status 503") == 1


def test_a_message_that_is_refused_for_good_holds_up_no_other(store, hook):
    hook.statuses.append(400)
    with notifying(store, hook.url) as sender:
        sender.announce(AGING), sender.announce(DUE)
        eventually(lambda: hook.taken)
    assert kinds(hook.tries) == ["aging", "due"]


def test_the_next_daemon_delivers_what_was_left_and_repeats_nothing(store, hook):
    hook.statuses.append(200)
    hook.status = 500
    with notifying(store, hook.url) as sender:
        sender.announce(AGING), sender.announce(DUE)
        eventually(lambda: sender.error)
    hook.status = 200
    with notifying(store, hook.url):
        eventually(lambda: len(hook.taken) == 2)
    with notifying(store, hook.url) as sender:
        sender.announce(Event("crash", "web", "It crashed."))
        eventually(lambda: len(hook.taken) >= 3)
    assert kinds(hook.taken) == ["aging", "due", "crash"]


def test_a_webhook_that_hangs_holds_nothing_up_and_a_burst_comes_as_one_summary(store, hook):
    hook.open.clear()
    with notifying(store, hook.url) as sender:
        sender.announce(AGING)
        eventually(lambda: hook.tries)
        for number in range(50):
            sender.announce(Event("aging", f"pod-{number}", "Its memory is aging."))
        hook.open.set()
        eventually(lambda: len(hook.taken) == 2)
    assert kinds(hook.taken) == ["aging", "summary"]
    assert [event["target"] for event in hook.taken[1]["events"]] == [f"pod-{n}" for n in range(50)]


def test_a_crash_loop_is_logged_in_full_but_not_sent_in_full(store, hook, caplog):
    with notifying(store, hook.url) as sender:
        for _ in range(30):
            sender.announce(Event("crash", "web", "It crashed."))
        eventually(lambda: any("only logged" in message["text"] for message in hook.taken))
    assert (caplog.text.count("It crashed."), kinds(hook.taken)) == (30, ["crash"] * 10)


@pytest.mark.parametrize("fault", ["refused", "status", "not TLS"])
def test_the_url_stays_secret(store, hook, caplog, fault):
    caplog.set_level(logging.INFO)
    hook.status = 403
    url = {
        "refused": f"http://me:{TOKEN}@127.0.0.1:{free_port()}/{TOKEN}",
        "status": hook.url,
        "not TLS": hook.url.replace("http:", "https:"),
    }[fault]
    with notifying(store, url) as sender:
        sender.announce(AGING)
        error = eventually(lambda: sender.error)
    assert TOKEN not in f"{error}{caplog.text}{Config(notify=url)!r}{store.state('notify:queue')}"


@pytest.mark.parametrize("notify", [f"ftp://x/{TOKEN}", f"hooks.example/{TOKEN}", [], [""], [1], 5])
def test_a_bad_setting_is_refused_without_being_quoted(notify):
    with pytest.raises(ValidationError) as refusal:
        Config(notify=notify)
    assert TOKEN not in str(refusal.value)


def test_a_command_needs_a_private_config():
    assert Config(notify=["true"]).runs_commands
