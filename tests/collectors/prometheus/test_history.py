"""Thinning, chunking and updates, on real servers and against the samples that they were given."""

import itertools
import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from advisor.core.wording import DAY, HOUR
from collectors.prometheus import fetching, fleet
from collectors.prometheus.access import Access
from collectors.prometheus.client import BadQuery, Client, ServerError
from collectors.prometheus.fleet import FleetHistory
from collectors.prometheus.gaps import without_gaps
from collectors.prometheus.measures import from_query
from collectors.prometheus.tracks import Stretch
from tests.support.fleets import constant, failure, just_now, memory, passed_on, scripted, services, ticks
from tests.support.servers import prometheus, victoria_metrics
from tests.support.sizes import MIB

pytestmark = pytest.mark.slow

NOW = just_now() // HOUR * HOUR - HOUR + 1230
TIMES = ticks(NOW - 7 * DAY, NOW, 30)
VALUES = memory(TIMES, leak=50 * MIB)
VALUES[5000] = 1900 * MIB
SPARSE = ticks(NOW - 7 * DAY, NOW, 600)
HOLES = np.where(np.arange(TIMES.size) % 50 == 7, np.nan, VALUES)
HOLES[9000] = np.inf
HISTORY = [
    ("dense_bytes", {"app": "a"}, TIMES, VALUES),
    ("holes_bytes", {"app": "a"}, TIMES, HOLES),
    ("sparse_bytes", {"app": "a"}, SPARSE, memory(SPARSE)),
    ("old_bytes", {"app": "a"}, SPARSE[:-300], memory(SPARSE[:-300])),
    *(constant("many", {"app": f"app-{n // 3}", "n": str(n)}, SPARSE[-20:], n) for n in range(60)),
]


@pytest.fixture(scope="module", params=[prometheus, victoria_metrics])
def server(request, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("server"), history=HISTORY) as running:
        yield running


@pytest.fixture(params=["small fleet", "large fleet"])
def _any_size(request, monkeypatch):
    if request.param == "large fleet":
        monkeypatch.setattr(fleet, "_SMALL_FLEET", 1)


def only(url, query, now=NOW, **options):
    (service,) = services(url, [from_query(query)], now, **options).values()
    return service


def assert_describes_the_samples(service, until=NOW):
    """Each point has the least, mean and greatest of the samples in its bucket, and none is missed."""
    series, _ = service.history()
    widths, covered = service.layout.widths(series.times), 0
    for place, (time, width) in enumerate(zip(series.times, widths, strict=True)):
        end = np.ceil(time / width) * width if width else time
        inside = VALUES[TIMES.searchsorted(end - (width or 0.01), "right") : TIMES.searchsorted(end, "right")]
        assert (series.lows[place], series.highs[place]) == (inside.min(), inside.max())
        assert series.values[place] == pytest.approx(inside.mean(), rel=1e-9)
        covered += inside.size
    assert covered == np.count_nonzero((service.layout.start < TIMES) & (until >= TIMES))


@pytest.mark.usefixtures("_any_size")
def test_the_server_thins_a_week_and_the_peak_and_last_sample_survive(server):
    service = only(server.url, "dense_bytes")
    assert_describes_the_samples(service)
    series, _ = service.history()
    assert series.times.size < TIMES.size / 8
    assert series.highs.max() == 1900 * MIB
    assert (series.times[-1], series.values[-1]) == (NOW, VALUES[-1])


def test_a_range_past_the_point_limit_is_fetched_in_parts(server):
    query = fetching.Query("dense_bytes", spacing=1)
    layout = SimpleNamespace(stretches=[Stretch(NOW - 7 * DAY, NOW, 30)])
    with Client(Access(url=server.url)) as client:
        pieces = list(query.pieces(layout, 0, 1))
        parts = [query.fetch(client, piece, None, ("max",))[0][(("app", "a"),)] for piece in pieces]
    assert len(pieces) == 2
    np.testing.assert_array_equal(np.concatenate(parts, axis=1)[2], VALUES)


@pytest.mark.usefixtures("_any_size")
def test_an_update_fetches_only_what_is_new_and_ends_as_a_fresh_read_would(server):
    history = FleetHistory([from_query("dense_bytes")], 6 * DAY)
    with (
        scripted(lambda request: passed_on(request, server.url)) as proxy,
        Client(Access(url=proxy.url)) as client,
    ):
        for now in (NOW - 20 * HOUR, NOW - 2 * HOUR, NOW - 900, NOW - 600, NOW - 300, NOW):
            proxy.requests.clear()
            assert history.has_series(client, now)
            (service,) = history.services(client)
            assert_describes_the_samples(service, now)
    assert [request.parameters["query"] for request in proxy.requests] == ["dense_bytes[419999ms]"]


def test_a_failed_update_loses_nothing(server):
    history, down = FleetHistory([from_query("dense_bytes")], 6 * DAY), []

    def reply(request):
        return (404, "") if down and "avg_" in request.parameters["query"] else passed_on(request, server.url)

    with scripted(reply) as proxy, Client(Access(url=proxy.url)) as client:
        history.has_series(client, NOW - 10 * HOUR)
        history.services(client)
        down.append(True)
        history.has_series(client, NOW - HOUR)
        with pytest.raises(ServerError):
            history.services(client)
        down.clear()
        history.has_series(client, NOW)
        assert_describes_the_samples(*history.services(client))


@pytest.mark.parametrize("words", ["would load too many samples into memory", "a wording that nobody knows"])
def test_a_range_that_is_too_much_for_the_server_is_halved(server, words):
    def reply(request):
        asked = request.parameters
        if "max_over" in asked["query"] and int(asked["end"]) - int(asked["start"]) > DAY / 4:
            return failure(422, "execution", words)
        return passed_on(request, server.url)

    with scripted(reply) as proxy:
        assert_describes_the_samples(only(proxy.url, "dense_bytes"))


@pytest.mark.usefixtures("_any_size")
@pytest.mark.parametrize("order", ["in turn", "at random"])
def test_a_replica_with_less_history_does_not_shorten_ours(server, tmp_path, order):
    kept = (TIMES > NOW // HOUR * HOUR - 2 * DAY) & (np.abs(TIMES - NOW + 4000) > 900)
    turns, draw = itertools.count(), random.Random(0).randrange
    with prometheus(tmp_path, history=[("dense_bytes", {"app": "a"}, TIMES[kept], VALUES[kept])]) as rebuilt:

        def reply(request):
            return passed_on(
                request, (rebuilt, server)[next(turns) % 2 if order == "in turn" else draw(2)].url
            )

        history = FleetHistory([from_query("dense_bytes")], 7 * DAY)
        with scripted(reply) as both, Client(Access(url=both.url)) as client:
            history.has_series(client, NOW)
            (service,) = history.services(client)
    np.testing.assert_array_equal(service.tracks[0][0], only(server.url, "dense_bytes").tracks[0][0])
    assert order == "at random" or "replicas with different histories" in next(iter(client.warnings))


def test_the_gaps_of_one_server_are_not_taken_for_replicas(server):
    history = FleetHistory([from_query("sparse_bytes * 2")], 7 * DAY)
    with Client(Access(url=server.url)) as client:
        for now in (NOW - 4 * HOUR, NOW - 1500, NOW - 300, NOW, NOW + 1200):
            history.has_series(client, now)
            history.services(client)
    assert not client.warnings


def test_a_gap_that_ends_in_the_last_sample_does_not_repeat_it():
    only_sample = {(): np.array([[900.0], [5.0]])}
    found = without_gaps(
        SimpleNamespace(replicas_differ=False), lambda *_: dict(only_sample), (0, 900), 300, 1
    )
    np.testing.assert_array_equal(found[()], only_sample[()])


def test_sparse_samples_come_as_they_are_and_none_is_repeated(server):
    series, _ = only(server.url, "sparse_bytes").history()
    np.testing.assert_array_equal(series.times, SPARSE)
    np.testing.assert_array_equal(series.values, memory(SPARSE))


def test_nan_and_infinity_cost_no_bucket(server):
    whole, holed = (only(server.url, query).history()[0] for query in ("dense_bytes", "holes_bytes"))
    assert np.isfinite([holed.lows, holed.values, holed.highs]).all()
    old = NOW - DAY
    np.testing.assert_array_equal(holed.times[holed.times < old], whole.times[whole.times < old])
    # The spike's bucket has a NaN too. Where its mean is lost, that must not be guessed from the spike.
    means, lasting = (
        holed.values[holed.times < old],
        np.interp(holed.times, TIMES, memory(TIMES, leak=50 * MIB)),
    )
    assert (means < 1.03 * whole.values[whole.times < old]).all()
    assert (holed.values > 0.95 * lasting).all()
    assert holed.highs.max() == 1900 * MIB


@pytest.mark.usefixtures("_any_size")
def test_an_expression_is_thinned_too(server):
    series, _ = only(server.url, "sum by (app) (dense_bytes) / 2  # halved").history()
    expected = np.interp(series.times, TIMES, memory(TIMES, leak=50 * MIB)) / 2
    assert np.median(np.abs(series.values / expected - 1)) < 0.01
    assert series.times[0] < NOW - 6.9 * DAY
    assert series.times[-1] >= NOW - 60


def test_a_selector_of_several_metrics_keeps_them_apart(server):
    found = services(server.url, [from_query('{__name__=~"dense_bytes|holes_bytes"}')], NOW, since=HOUR)
    assert {dict(service.labels)["metric"] for service in found.values()} == {"dense_bytes", "holes_bytes"}


def test_a_name_with_dots_is_read_as_it_is_written(tmp_path):
    history = [constant("jvm.memory.used", {"service.name": "a"}, SPARSE[-20:], 5)]
    with victoria_metrics(tmp_path, history=history) as dotted:
        service = only(dotted.url, 'jvm.memory.used{service.name="a"}')
    assert (service.name, service.level) == ('{__name__="jvm.memory.used","service.name"="a"}', 5)


def test_the_end_of_an_old_history_is_found(server):
    history = FleetHistory([from_query("old_bytes")], 7 * DAY)
    with Client(Access(url=server.url)) as client:
        assert not history.has_series(client, NOW)
        assert 0 <= history.newest(client, NOW) - SPARSE[-301] < 120
        assert FleetHistory([from_query("absent")], 7 * DAY).newest(client, NOW) is None


def test_a_bad_query_gets_the_servers_words_about_the_query_as_written(server):
    with pytest.raises(BadQuery, match="refused the query") as caught:
        only(server.url, "sum(dense_bytes")
    assert "count_over_time" not in str(caught.value)


def test_shards_divide_the_series_and_keep_replicas_together(server):
    measure = replace(from_query("many"), replicas_by=("app",))
    shards = [services(server.url, [measure], NOW, shard=(number, 3)) for number in range(3)]
    groups = [{service.group for service in shard.values()} for shard in shards]
    assert sorted(name for shard in shards for name in shard) == sorted(services(server.url, [measure], NOW))
    assert sum(map(len, groups)) == len(set.union(*groups)) == 20
    assert all(groups)
