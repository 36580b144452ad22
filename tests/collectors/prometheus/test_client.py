import base64
import gzip
import json
import logging
import ssl
import threading
import time

import numpy as np
import pytest
import trustme
from hypothesis import given
from hypothesis import strategies as st

from collectors.prometheus import client as module
from collectors.prometheus.access import Access
from collectors.prometheus.client import BadQuery, Client, ServerError, TooMuch
from collectors.prometheus.replies import read_reply
from collectors.web import BadAccess, proxy_for, split_url
from tests.support.fleets import answer, failure, scripted
from tests.support.programs import eventually, free_port

ONE = answer([{"metric": {"__name__": "up", "job": "a"}, "value": [10, "1"]}])


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(module, "RETRY_AFTER", (0.01, 0.01))


def ask(url, query="up", **access):
    with Client(Access(url=url, **access)) as client:
        return client.instant(query, 10)


def refusal(reply, kind=ServerError, **access):
    with scripted(reply) as server, pytest.raises(kind) as caught:
        ask(server.url, **access)
    return str(caught.value), server.requests


def test_values_are_read_with_nan_and_infinities_and_any_layout():
    values = [[1, "1.5"], [2.25, "NaN"], [3, "+Inf"], [4, "-Inf"], [5, "-2e+09"]]
    result = [{"values": values, "metric": {"a": '"]],[x'}}, {"metric": {"a": "b"}, "values": []}]
    body = json.dumps(json.loads(answer(result, "matrix")[1]), indent=2)
    with scripted(lambda _: (200, body)) as server:
        found = ask(server.url)
    np.testing.assert_equal(
        found[(("a", '"]],[x'),)], [[1, 2.25, 3, 4, 5], [1.5, np.nan, np.inf, -np.inf, -2e9]]
    )
    assert found[(("a", "b"),)].shape == (2, 0)


@pytest.mark.slow
@given(st.lists(st.floats(), max_size=20))
def test_every_float_survives_the_trip(values):
    result = [{"metric": {}, "values": [[time, repr(value)] for time, value in enumerate(values)]}]
    (row,) = read_reply(answer(result, "matrix")[1].encode()).rows()
    np.testing.assert_array_equal(row.samples()[1], values)
    assert row.samples().shape == (2, len(values))


@given(st.integers(0, len(ONE[1]) - 1), st.integers(0, 4), st.binary(max_size=3))
def test_a_damaged_reply_is_read_or_refused(place, length, patch):
    body = ONE[1].encode()
    try:
        reply = read_reply(body[:place] + patch + body[place + length :])
        assert reply is None or all(row.samples().shape[0] == 2 for row in reply.rows())
    except ValueError as error:
        assert type(error) is ValueError


def test_warnings_are_kept_once_and_the_answer_is_used():
    with (
        scripted(lambda _: answer([], warnings=["store\x1b[2J down"], infos=["a hint"])) as server,
        Client(Access(url=server.url)) as client,
    ):
        assert client.instant("up", 1) == client.instant("up", 2) == {}
    assert list(client.warnings) == [f"{server.url} warns: store[2J down."]


@pytest.mark.parametrize("status", [429, 500, 502, 503, 504])
def test_a_transient_error_is_tried_again(status):
    replies = iter([(status, "<html>busy</html>"), (status, ""), ONE])
    with scripted(lambda _: next(replies)) as server:
        assert ask(server.url)[(("job", "a"),)].tolist() == [[10], [1]]


def test_a_reply_that_breaks_off_is_tried_again():
    replies = iter([[b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{"], ONE])
    with scripted(lambda _: next(replies)) as server:
        assert len(ask(server.url)) == 1


def test_retry_after_is_obeyed():
    replies, began = iter([(429, "", {"Retry-After": "1"}), ONE]), time.monotonic()
    with scripted(lambda _: next(replies)) as server:
        ask(server.url)
    assert time.monotonic() - began >= 1


def test_an_error_page_is_quoted_as_text_after_three_attempts():
    message, requests = refusal(lambda _: (502, "<html><h1>502 Bad Gateway</h1>\n<hr>nginx</html>"))
    assert message.endswith("answered with status 502: 502 Bad Gateway nginx.")
    assert len(requests) == 3


@pytest.mark.parametrize(
    ("reply", "kind", "words"),
    [
        (failure(400, "bad_data", "1:5: parse error"), BadQuery, "refused the query: 1:5: parse error."),
        (failure(422, "execution", "would load too many samples into memory"), TooMuch, "too many samples"),
        (failure(503, "timeout", "query timed out"), TooMuch, "query timed out"),
        ((401, "Unauthorized"), ServerError, "refused access (status 401)"),
        ((404, "404 page not found"), ServerError, "/api/v1/query lies under the URL"),
        ((200, "<html>Sign in</html>"), ServerError, "not in the JSON"),
        ((200, '{"hello": 1}'), ServerError, "not in the JSON"),
        (answer([1, "text"], "string"), ServerError, "other than series"),
        (answer([{"metric": {}, "value": [1, "one"]}]), ServerError, "other than series"),
        ((302, "", {"Location": "/login?next=x"}), ServerError, "redirects to /login. "),
    ],
)
def test_a_lasting_error_is_named_at_once(reply, kind, words):
    message, requests = refusal(lambda _: reply, kind)
    assert words in message
    assert len(requests) == 1


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (422, "the query exceeded the maximum number of chunks (limit: 30 chunks)"),
        (422, "the query exceeded the aggregated chunks size limit (limit: 1000 bytes)"),
        (422, "expanding series: the query hit the max number of series limit (limit: 100000 series)"),
        (422, "rpc error: code = Code(422) desc = exceeded bytes limit while fetching postings"),
        (500, "code = ResourceExhausted desc = exceeded series limit: limit 12000 violated (got 12704)"),
        (500, "grpc: received message larger than max (5000000 vs. 4194304)"),
        (400, "the total query time range exceeds the limit (query length: 168h, limit: 24h)"),
    ],
)
def test_each_stores_words_for_too_large_are_known(status, words):
    assert len(refusal(lambda _: failure(status, "execution", words), TooMuch)[1]) == 1


@pytest.mark.parametrize(
    "words",
    ['parse error: unexpected identifier "limit" after series', 'found duplicate series for {a="limit"}'],
)
def test_a_wrong_query_is_not_taken_for_a_large_one(words):
    refusal(lambda _: failure(422, "execution", words), BadQuery)


@pytest.mark.parametrize(
    ("written", "quoted"),
    [
        ("jvm.memory.used", '{__name__="jvm.memory.used"}'),
        ('a.b{service.name="x.y"} * 1.5', '{__name__="a.b","service.name"="x.y"} * 1.5'),
        ('sum by (k8s.pod, job) (up{a="b.c"}[1.5h:])', 'sum by ("k8s.pod", job) (up{a="b.c"}[1.5h:])'),
    ],
)
def test_names_with_dots_are_quoted_for_a_server_that_refuses_them(written, quoted):
    replies = iter([failure(400, "bad_data", "parse error: unexpected character: '.'"), ONE])
    with scripted(lambda _: next(replies)) as server:
        ask(server.url, written)
    assert [request.parameters["query"] for request in server.requests] == [written, quoted]


@pytest.mark.parametrize(
    ("url", "no_proxy", "direct"),
    [
        ("http://10.1.2.3:9090", "example.org, 10.0.0.0/8", True),
        ("http://11.1.2.3:9090", "10.0.0.0/8", False),
        ("http://[fd00::5]:9090", "fd00::/8", True),
        ("http://[fd00::5]:9090", "[fd00::5]:9090", True),
        ("http://prometheus.svc", ".svc,10.0.0.0/8", True),
        ("http://prometheus.svc", "*.SVC:80", True),
        ("http://prometheus.svc", "svc:9090,metheus.svc", False),
        ("http://prometheus.svc", "*", True),
        ("http://localhost", "", True),
    ],
)
def test_no_proxy_takes_ranges_domains_and_ports(url, no_proxy, direct):
    proxy = proxy_for(split_url(url), {"http": "proxy:3128", "no": no_proxy})
    assert proxy == (None if direct else "http://proxy:3128")


def test_a_request_goes_through_the_proxy(monkeypatch):
    with scripted(lambda _: ONE) as proxy:
        monkeypatch.setattr("urllib.request.getproxies", lambda: {"all": proxy.url})
        assert len(ask("http://prometheus.invalid:9090")) == 1
    assert proxy.requests[0].headers["Host"] == "prometheus.invalid:9090"


@pytest.mark.parametrize("proxy", ["socks5://ann:hush@proxy", "socks4://ann:hush@proxy", "http://proxy:hush"])
def test_a_proxy_that_cannot_be_used_is_named_without_its_secret(monkeypatch, proxy):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(BadAccess, match=r"ALL_PROXY .* add server to NO_PROXY") as caught:
        proxy_for(split_url("https://server"), {"all": proxy})
    assert "hush" not in str(caught.value)


def test_a_server_that_is_down_is_named():
    with pytest.raises(ServerError, match=r"127\.0\.0\.1:\d+ cannot be reached: Connection refused\."):
        ask(f"http://127.0.0.1:{free_port()}")


@pytest.mark.parametrize("head", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.0 200 OK\r\n\r\n"])
def test_a_dripping_reply_is_cut_off(head):
    def drip(_):
        yield head
        for _ in range(10_000):
            time.sleep(0.02)
            yield b" "

    assert "did not answer in 0.4 s" in refusal(drip, TooMuch, timeout=0.4)[0]


@pytest.mark.parametrize("pack", [False, True])
def test_an_oversized_reply_is_refused(monkeypatch, pack):
    monkeypatch.setattr(module, "MAX_REPLY_BYTES", 2**20)
    body = b" " * 2**22
    reply = (200, gzip.compress(body), {"Content-Encoding": "gzip"}) if pack else (200, body)
    assert "over 1 MiB" in refusal(lambda _: reply, TooMuch)[0]


def test_leaving_ends_the_requests_of_other_threads():
    released, errors = threading.Event(), []

    def wait(client):
        with pytest.raises(ServerError) as caught:
            client.instant("up", 1)
        errors.append(caught.value)

    with scripted(lambda _: (released.wait(), ONE)[1]) as server:
        with Client(Access(url=server.url, timeout=500)) as client:
            threading.Thread(target=wait, args=(client,)).start()
            eventually(lambda: server.requests)
        assert eventually(lambda: errors, 30)
        released.set()


def test_a_long_query_is_posted_and_a_pasted_path_is_understood():
    with scripted(lambda _: ONE) as server:
        ask(f"{server.url}/prom/api/v1/query_range?extra_label=a%3Db", "up")
        ask(f"{server.url}/prom/", "up or " * 500 + "up")
    short, long = server.requests
    assert (short.method, short.path, short.parameters["extra_label"]) == ("GET", "/prom/api/v1/query", "a=b")
    assert (long.method, long.path, len(long.parameters["query"])) == ("POST", "/prom/api/v1/query", 3002)


def test_credentials_and_the_tenant_are_sent(tmp_path):
    (secret := tmp_path / "secret").write_bytes("\ufeffs3cret\r\n".encode())
    with scripted(lambda _: ONE) as server:
        ask(server.url, bearer_token_file=secret, tenant="team-a", headers={"X-Key": "k"})
        ask(server.url, username="ann", password_file=secret)
        ask(server.url.replace("//", "//ann:p%40ss@"))
    token, from_file, from_url = (request.headers for request in server.requests)
    assert [token[name] for name in ("Authorization", "X-Scope-OrgID", "X-Key")] == [
        "Bearer s3cret",
        "team-a",
        "k",
    ]
    assert from_file["Authorization"] == "Basic " + base64.b64encode(b"ann:s3cret").decode()
    assert from_url["Authorization"] == "Basic " + base64.b64encode(b"ann:p@ss").decode()


def test_secrets_reach_no_message_or_log_even_if_the_server_repeats_them(caplog):
    caplog.set_level(logging.DEBUG)

    def echo(request):
        return (
            500,
            f"{request.parameters} {request.headers['Authorization']} {request.headers['X-Key']} hush-1",
        )

    with scripted(echo) as server, pytest.raises(ServerError) as caught:
        access = Access(
            url=server.url.replace("//", "//ann:hush-1@") + "?key=hush-2", headers={"X-Key": "hush-3"}
        )
        with Client(access) as client:
            client.instant("up", 1)
    for text in (str(caught.value), caplog.text, repr(access), repr(access.login())):
        assert "hush" not in text
        assert base64.b64encode(b"ann:hush-1").decode() not in text


@pytest.mark.parametrize("url", ["ftp://ann:hush@host", "http://ann:hu/sh@host", "http://host:hush", "hush"])
def test_a_bad_url_is_not_repeated(url):
    with pytest.raises(ValueError, match="not an HTTP URL") as caught:
        ask(url)
    assert "hush" not in str(caught.value)


@pytest.mark.parametrize("content", [b"", b"two\nlines", b"\x80\x81"])
def test_a_secret_file_with_anything_else_is_refused(tmp_path, content):
    (tmp_path / "token").write_bytes(content)
    with pytest.raises(ValueError, match="token: this file must hold the secret alone"):
        Access(url="http://127.0.0.1", bearer_token_file=tmp_path / "token").login()


def test_a_private_authority_and_a_client_certificate(tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.configure_trust(context)
    context.verify_mode = ssl.CERT_REQUIRED
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    authority.issue_cert("advisor").private_key_and_cert_chain_pem.write_to_path(own := tmp_path / "own.pem")
    (junk := tmp_path / "junk.pem").write_text("junk")
    with scripted(lambda _: ONE, context) as server:
        assert len(ask(server.url, ca_file=ca, cert_file=own)) == 1
        with pytest.raises(ServerError, match="is not trusted"):
            ask(server.url, cert_file=own)
        with pytest.raises(ServerError):
            ask(server.url, ca_file=ca)
        with pytest.raises(ValueError, match=r"junk\.pem: this is not a CA certificate"):
            ask(server.url, ca_file=junk)
    assert len(server.requests) == 1
