"""The real daemon's port: its routes, clients that misbehave, TLS and the password."""

import contextlib
import socket
import ssl
import time

import httpx
import pytest
import trustme

from advisor.daemon.server import MAX_CONNECTIONS, MAX_REQUEST_BYTES
from advisor.output.metrics import catalogue as m
from tests.support.daemon import daemon
from tests.support.programs import advisor, free_port

pytestmark = pytest.mark.slow
NAME = '<b>"a\\b"</b> & ü/?'
HOST = f"[targets.'{NAME}']\nhost = true\n"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    options = {"advise_every": "1h", "constants": {"advisor.daemon.server._REQUEST_SECONDS": 3}}
    with daemon(tmp_path_factory.mktemp("http"), HOST, **options) as started:
        started.wait_for(m.ADVICE_TIME)
        yield started


def connect(running):
    host, port = running.address.split(":")
    return socket.create_connection((host, int(port)), timeout=30)


def exchange(running, request):
    with connect(running) as connection, contextlib.suppress(ConnectionError):
        connection.sendall(request)
        return connection.recv(4096)
    return b""


def test_a_name_stays_text_in_metrics_and_pages(running):
    assert running.value(m.DUE, target=NAME) == 0
    for page in (running.get("/"), running.get("/target", params={"name": NAME})):
        assert page.is_success
        assert "&lt;b&gt;" in page.text
        assert NAME not in page.text
    assert "No charts" not in page.text


def test_what_is_not_a_route_or_not_a_read_is_refused(running):
    assert running.get("/advisor.db").status_code == 404
    assert running.get("/target?name=nobody").status_code == 404
    assert exchange(running, b"DELETE /metrics HTTP/1.1\r\n\r\n").startswith(b"HTTP/1.0 405")
    head = exchange(running, b"HEAD /metrics HTTP/1.1\r\n\r\n")
    assert head.startswith(b"HTTP/1.0 200")
    assert b"rejuvenation" not in head


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        (b"GET /" + b"a" * MAX_REQUEST_BYTES, b"431"),
        (b"GET / HTTP/1.1\r\n" + b"Cookie: a\r\n" * 100_000, b"431"),
        (b"POST / HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\n", b"405"),
        (b"GET /?page=%ff%00&q=\xff&show=% HTTP/1.1\r\n\r\n", b"200"),
        (b"\x16\x03\x01 this is not HTTP/1.1\r\n\r\n", b"400"),
    ],
    ids=["long line", "many headers", "huge body", "broken query", "not HTTP"],
)
def test_an_oversized_or_broken_request_is_answered_or_cut_at_once(running, request_, code):
    reply = exchange(running, request_)
    assert reply[9:12] == code or (code == b"431" and not reply)
    assert running.get("/metrics").is_success
    assert "Traceback" not in running.log()


def test_slow_clients_are_cut_and_keep_no_scrape_waiting(running):
    with contextlib.ExitStack() as stack:
        slow = [stack.enter_context(connect(running)) for _ in range(MAX_CONNECTIONS + 50)]
        with contextlib.suppress(ConnectionError):
            slow[-1].sendall(b"GET /metrics HTTP/1.1\r\nX: ")
        assert running.get("/metrics", timeout=8).is_success
        with pytest.raises(ConnectionError):
            for _ in range(300):  # A client that drips its request, for up to half a minute.
                slow[-1].sendall(b"a")
                time.sleep(0.1)


def test_a_hundred_scrapes_at_once_all_get_an_answer(running):
    with contextlib.ExitStack() as stack:
        scrapes = [stack.enter_context(connect(running)) for _ in range(100)]
        for scrape in scrapes:
            scrape.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        replies = [stack.enter_context(scrape.makefile("rb")).read() for scrape in scrapes]
    assert all(b"build_info" in reply for reply in replies)


def test_tls_and_a_password_guard_all_but_the_health_route(tmp_path):
    authority = trustme.CA()
    issued = authority.issue_cert("advisor.test", "127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(tmp_path / "certificate.pem")
    issued.private_key_pem.write_to_path(tmp_path / "key.pem")
    (tmp_path / "password").write_text("sésame: ouvre\r\n")
    authority.configure_trust(trust := ssl.create_default_context())
    keys = {"tls_certificate": "certificate.pem", "tls_key": "key.pem", "password_file": "password"}
    with daemon(tmp_path, HOST, **keys) as running, connect(running):  # One client never shakes hands.

        def code(route, **options):
            return httpx.get(running.url + route, verify=trust, trust_env=False, **options).status_code

        for _ in range(10):  # These hang up before the reply.
            with trust.wrap_socket(connect(running), server_hostname="127.0.0.1") as impatient:
                impatient.sendall(b"GET /metrics HTTP/1.1\r\n\r\n")
        assert code("/healthz") == 200
        for route in ("/metrics", "/status.json", "/"):
            assert code(route) == code(route, auth=("prometheus", "sésame")) == 401
            assert code(route, auth=("prometheus", "sésame: ouvre")) == 200
        assert code("/", headers={"Authorization": b"Basic \xff=="}) == 401
        assert b"rejuvenation" not in exchange(running, b"GET /metrics HTTP/1.1\r\n\r\n")
        assert advisor("status", "--config", running.config).returncode == 0

        (tmp_path / "password").write_text("new")
        running.reload()
        assert (code("/", auth=("", "sésame: ouvre")), code("/", auth=("", "new"))) == (401, 200)

        (tmp_path / "key.pem").write_text("half written")
        running.reload()
        assert code("/", auth=("", "new")) == 200
        assert "sésame" not in running.log()
        assert "Traceback" not in running.log()


def test_status_says_when_no_daemon_answers():
    done = advisor("status", "--listen", f"127.0.0.1:{free_port()}")
    assert (done.returncode, done.stdout) == (1, "")
    assert "Start one with `advisor run`" in done.stderr
