import gzip
import logging
import ssl
import subprocess
import sys
import traceback
import tracemalloc

import prometheus_client
import pytest
import trustme
from hypothesis import given
from hypothesis import strategies as st

from collectors import exposition
from collectors.base import CollectorError
from collectors.endpoint import EndpointCollector
from collectors.selector import Selector
from tests.support.pages import OK, serving

JVM = """\
# HELP jvm_memory_used_bytes The amount of used memory
# TYPE jvm_memory_used_bytes gauge
jvm_memory_used_bytes{area="heap",id="G1 Eden Space",} 1.0E8
jvm_memory_used_bytes{area="heap",id="G1 Old Gen",} 3.0E8
jvm_memory_used_bytes{area="nonheap",id="Metaspace",} 5.0E7
jvm_memory_used_bytes_peak 9e9
jvm_memory_max_bytes{area="heap",id="G1 Eden Space",} -1.0
jvm_memory_max_bytes{area="heap",id="G1 Old Gen",} 2.0E9
"""


@pytest.fixture
def site():
    with serving() as site:
        yield site


def follow(site, pages, **options):
    """The life seen at each page; looks are 100 s apart, from time 10,000."""
    times = iter(range(10_000, 20_000, 100))
    collector = EndpointCollector(site.url, counters={"requests": "n"}, clock=lambda: next(times), **options)
    runs = []
    for site.page in pages:
        runs.append(collector.collect().run)
    return runs


def test_a_heap_is_the_sum_of_its_pools_and_undefined_maxima_are_left_out(site):
    site.page = JVM
    reading = (
        EndpointCollector(
            site.url,
            gauges={"heap": 'jvm_memory_used_bytes{area="heap"}'},
            gauge_limits={"heap": 'jvm_memory_max_bytes{area="heap"}'},
        )
        .collect()
        .readings["heap"]
    )
    assert (reading.value, reading.unit, reading.limit) == (4e8, "bytes", 2e9)
    assert "jvm_memory_max_bytes" in reading.limit_source


@pytest.mark.parametrize(
    ("matchers", "total"),
    [
        ("", 4.5e8),
        ("{}", 4.5e8),
        ('{area!="heap"}', 5e7),
        ("{ id =~ 'G1.*' , id!~`.*Eden.*`, }", 3e8),
        ('{absent=""}', 4.5e8),
        ('{area=~"heap"}', 4e8),
    ],
)
def test_selectors_match_as_in_promql(site, matchers, total):
    site.page = JVM
    seen = EndpointCollector(site.url, gauges={"x": "jvm_memory_used_bytes" + matchers}).collect()
    assert seen.readings["x"].value == total


def test_it_reads_what_the_official_client_writes(site):
    registry = prometheus_client.CollectorRegistry()
    prometheus_client.ProcessCollector(registry=registry)
    latency = prometheus_client.Histogram("latency_seconds", "", ["path"], registry=registry)
    for path, seconds in [('/a"b} # {', 0.25), ("/é\n", 0.5), ("/é\n", 1.0)]:
        latency.labels(path).observe(seconds)
    site.page = prometheus_client.generate_latest(registry).decode()
    counters = {"requests": "latency_seconds_count", "busy_seconds": 'latency_seconds_sum{path="/é\\n"}'}
    assert EndpointCollector(site.url, counters=counters).collect().counters == {
        "requests": 3,
        "busy_seconds": 1.5,
    }
    standard = EndpointCollector(site.url).collect()
    assert standard.readings["memory"].value > 1e6
    assert standard.readings["descriptors"].value < standard.readings["descriptors"].limit
    assert standard.run.started > 1e9


def test_timestamps_exemplars_and_windows_line_ends_are_no_obstacle(site):
    site.page = 'n{a="1"} 2 1700000000000\r\n  n{a="2"}\t3 # {trace_id="x"} 1\r\nn{a="3"} 4'
    assert EndpointCollector(site.url, counters={"requests": "n"}).collect().counters == {"requests": 9}


def test_a_missing_or_nan_gauge_is_unavailable_and_never_zero(site):
    site.page = "a 1\nb NaN\n"
    seen = EndpointCollector(site.url, gauges={name: name for name in "abc"}).collect()
    assert list(seen.readings) == ["a"]
    assert list(seen.unavailable) == ["b", "c"]


@pytest.mark.parametrize(("page", "cause"), [("<html>", "no series n"), ("n many", "text format")])
def test_a_page_that_is_not_metrics_is_refused(site, page, cause):
    site.page = page
    with pytest.raises(CollectorError, match=cause):
        EndpointCollector(site.url, gauges={"n": "n"}).collect()


def test_a_new_start_time_is_a_new_life_but_a_clock_correction_is_not(site):
    looks = [(5000, 10), (5180, 20), (5180, 15), (10_250, 90)]
    first, corrected, fewer, second = follow(
        site, [f"process_start_time_seconds {start}\nn {count}\n" for start, count in looks]
    )
    assert first == corrected == fewer
    assert (first.started, second.started) == (5000, 10_250)
    assert first.key != second.key


def test_without_a_start_time_a_counter_reset_begins_a_life(site):
    unknown, _, first, same, second = follow(site, [f"n {count}" for count in (50, 60, 3, 3, 1)])
    assert unknown is None
    assert first == same
    assert (first.started, second.started) == (10_150, 10_350)


@pytest.mark.parametrize("opening", [b"", b"HTTP/1.0 200 OK\r\nX-Slow: ", OK + b"n 1"])
def test_a_reply_that_drips_is_cut_off_and_not_read_in_part(site, opening):
    def drip():
        yield opening
        while not site.over.wait(0.02):
            yield b"1" if opening else b""

    site.raw = drip
    with pytest.raises(CollectorError, match=r"within 0\.3 s"):
        EndpointCollector(site.url, gauges={"n": "n"}, timeout=0.3).collect()


@pytest.mark.parametrize("chunk", [b"x" * 50_000, (b"other" + b" " * 994 + b"\n") * 50])
@pytest.mark.slow
def test_an_endless_reply_is_refused_without_being_held_in_memory(site, chunk):
    collector = EndpointCollector(site.url, gauges={"n": "n"}, timeout=120)
    site.page = "n 1"
    collector.collect()

    def flood():
        yield OK
        while not site.over.is_set():
            yield chunk

    site.raw = flood
    tracemalloc.start()
    try:
        with pytest.raises(CollectorError, match="64 MiB"):
            collector.collect()
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"HTTP/1.0 401 s3cret\r\n\r\n", "password"),
        (b"HTTP/1.0 302 Found\r\nLocation: /s3cret\r\n\r\n", "Redirects"),
        (b"HTTP/1.0 404 Not Found\r\n\r\ns3cret", "404"),
        (b"GET /s3cret is not HTTP\r\n\r\n", "no complete HTTP reply"),
        (b"HTTP/1.0 200 OK\r\nContent-Length: 99\r\n\r\nn 1", "no complete HTTP reply"),
        (b"HTTP/1.0 200 OK\r\nContent-Encoding: gzip\r\n\r\n" + gzip.compress(b"n 1", mtime=0), "compressed"),
    ],
)
def test_failures_name_their_cause_and_no_secret(site, reply, cause, caplog):
    caplog.set_level(logging.INFO)
    site.raw = lambda: [reply]
    collector = EndpointCollector(f"http://me:s3cret@{site.host}/s3cret?key=s3cret", gauges={"n": "n"})
    with pytest.raises(CollectorError, match=cause) as caught:
        collector.collect()
    assert site.host in str(caught.value)
    assert "s3cret" not in "".join(traceback.format_exception(caught.value)) + caplog.text
    assert site.headers["Authorization"] == "Basic bWU6czNjcmV0"


def test_a_service_that_has_gone_is_an_error():
    with serving() as site:
        collector = EndpointCollector(site.url)
    with pytest.raises(CollectorError, match="refused"):
        collector.collect()


def test_https_is_verified_against_the_trusted_authorities(tmp_path, monkeypatch):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setattr(exposition, "_authorities", ssl.create_default_context)
    with serving(tls) as site:
        site.page = "n 7"
        collector = EndpointCollector(f"https://{site.host}/", gauges={"n": "n"})
        with pytest.raises(CollectorError, match="certificate"):
            collector.collect()
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        assert collector.collect().readings["n"].value == 7


@pytest.mark.parametrize(
    ("url", "options", "cause"),
    [
        ("me:s3cret@host/metrics", {}, "not an HTTP URL"),
        ("http://me:s3cret/x@host/", {}, "percent-encoded"),
        ("http://me:123/s3cret@host/", {}, "percent-encoded"),
        ("http://host/", {"gauges": {"x": "rate(x[5m])"}}, "not a series selector"),
        ("http://host/", {"gauges": {"x": "x{a=b}"}}, "not a series selector"),
        ("http://host/", {"gauges": {"x": 'x{a=~"("}'}}, "not a regular expression"),
        ("http://host/", {"counters": {"request": "x"}}, "Choose from requests"),
        ("http://host/", {"gauges": {"x": "x"}, "gauge_limits": {"y": "y"}}, "not in gauges"),
    ],
)
def test_bad_settings_are_refused_before_any_request(url, options, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        EndpointCollector(url, **options)
    assert "s3cret" not in str(caught.value)


@given(st.text(alphabet="ab{}=!~\"'`\\,( ", max_size=16))
def test_any_selector_is_parsed_or_refused(text):
    try:
        assert Selector.parse("a" + text).name.startswith("a")
    except ValueError as error:
        assert "is not a" in str(error)


@pytest.mark.slow
def test_it_loads_neither_numpy_nor_httpx_until_it_scrapes():
    code = "import sys, collectors.endpoint; sys.exit(bool({'numpy', 'httpx'} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
