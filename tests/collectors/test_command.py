import sys

import psutil
import pytest

from collectors.base import CollectorError
from collectors.command import CommandCollector
from tests.support.programs import eventually


def read(*arguments, **options):
    return CommandCollector(arguments, **options).collect().readings["value"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" 1234\r", (1234, "", None)),
        ("-2e3", (-2000, "", None)),
        ("1.5 GiB", (1.5 * 1024**3, "bytes", None)),
        ("87%", (87, "percent", 100)),
    ],
)
def test_number_size_or_percentage(text, expected):
    reading = read("printf", "%s\n", text)
    assert (reading.value, reading.unit, reading.limit) == expected


@pytest.mark.parametrize("text", ["", "nan", "inf", "1,5", "1 2", "password=hunter2"])
def test_anything_else_is_refused_without_being_quoted(text):
    with pytest.raises(CollectorError, match="print only a value") as refusal:
        read("echo", text)
    assert "hunter2" not in str(refusal.value)


def test_arguments_meet_no_shell(tmp_path):
    with pytest.raises(CollectorError):
        read("echo", f"1; touch {tmp_path}/a", f"$(touch {tmp_path}/b)")
    assert not list(tmp_path.iterdir())


def test_value_from_a_command_that_failed_is_not_used():
    with pytest.raises(CollectorError, match="exited with status 3"):
        read("sh", "-c", "echo 5; exit 3")


@pytest.mark.slow
def test_time_out_ends_the_command_and_what_it_started(tmp_path):
    def ended():
        try:
            return psutil.Process(int((tmp_path / "pid").read_text())).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    with pytest.raises(CollectorError, match="did not finish in 2 s"):
        read("sh", "-c", 'sleep 600 & echo $! > "$0"; wait', str(tmp_path / "pid"), timeout=2)
    eventually(ended, 10)


def test_endless_output_is_cut_off():
    with pytest.raises(CollectorError, match="printed more than"):
        read(sys.executable, "-c", "while True: print('1' * 1000)")


def test_whole_line_as_one_word_is_explained_without_its_secrets():
    with pytest.raises(CollectorError, match="each argument is a word of its own") as refusal:
        read("mysql -phunter2")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("arguments", ["echo 1", [], [""], ["echo", "\0"]])
def test_command_must_be_a_list_of_words(arguments):
    with pytest.raises(ValueError, match="list of words"):
        CommandCollector(arguments)
