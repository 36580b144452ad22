import pytest

from advisor.config.load import load_config
from advisor.core.errors import InputError
from advisor.daemon.sources import Together
from collectors.base import Diagnosis, Observation, Reading

ENDPOINT = 'endpoint = "http://127.0.0.1:1/metrics"'


def load(tmp_path, *keys):
    (file := tmp_path / "advisor.toml").write_text("\n".join(["[targets.web]", *keys]))
    return load_config(file).targets["web"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (['pidfile = "p"', 'preset = "jvm"'], "preset: This needs `endpoint`"),
        ([ENDPOINT, 'preset = "cobol"'], 'no preset "cobol"'),
        ([ENDPOINT, 'preset = "go"', 'limits.metaspace = "1GiB"'], "limits.metaspace"),
        (['pidfile = "p"', ENDPOINT, 'gauges.memory = "used"'], "already has an index"),
        (['pidfile = "p"', 'clock = "busy"'], "clock: This needs `endpoint`"),
        (['pidfile = "p"', "fails_when_idle = false"], "fails_when_idle: This needs `endpoint`"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, *keys)


def test_limits_may_name_any_index_that_a_process_can_have(tmp_path):
    target = load(tmp_path, 'pidfile = "p"', 'limits = { heap = "1GiB", mappings = 5000 }')
    assert target.limits == {"heap": 2**30, "mappings": 5000}


class Source:
    def __init__(self, **values):
        self.indices, self._values = tuple(values), values

    def collect(self):
        return Observation({index: Reading(value) for index, value in self._values.items()})

    def diagnose(self, index):
        return Diagnosis(index)


def test_gauge_takes_the_place_of_a_runtimes_index_of_its_name(tmp_path):
    gauges = load(tmp_path, 'pidfile = "p"', ENDPOINT, 'gauges.heap = "used"').gauges
    both = Together([Source(memory=1, heap=2), Source(memory=3, heap=4)], gauges)
    assert {index: one.value for index, one in both.collect().readings.items()} == {"memory": 1, "heap": 4}
    assert (both.diagnose("memory"), both.diagnose("heap")) == (Diagnosis("memory"), None)
