import gzip

import pytest

from collectors.saved import assembly, recognition, text, traces
from collectors.saved.errors import FileError
from collectors.saved.limits import MOST_BYTES, MOST_SERIES
from tests.support.saved import START, history, plain

CLEAN = plain(history())


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(FileError, match="larger than the limit of 512 MiB"):
        traces.read_series(tmp_path / "huge")


def test_the_limit_holds_for_what_gzip_unpacks_to(read, monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 2**20)
    with pytest.raises(FileError, match="decompressed, it is larger than the limit of 1 MiB"):
        read(gzip.compress(b"0" * 2**21))


def test_too_many_lines_are_refused(read, monkeypatch):
    monkeypatch.setattr(recognition, "MOST_LINES", 30)
    with pytest.raises(FileError, match="limit of 30 lines"):
        read(CLEAN)


def test_too_many_series_are_refused(read):
    rows = "".join(f"{START},host{number},1\n" for number in range(MOST_SERIES + 1))
    with pytest.raises(FileError, match="20,001 series are over the limit of 20,000"):
        read("time,host,value\n" + rows)


def test_the_limit_on_series_counts_all_sections_of_a_file(read, monkeypatch):
    monkeypatch.setattr(assembly, "MOST_SERIES", 3)
    with pytest.raises(FileError, match="over the limit of 3"):
        read("".join(f"CMDLINE app{number}\nMEM 1.0 {START}.0\n" for number in range(4)))


def test_gzip_cut_short_is_refused(read):
    with pytest.raises(FileError, match="damaged or cut short"):
        read(gzip.compress(CLEAN.encode())[:-20])


def test_a_guessed_code_page_is_remarked_and_can_be_named(read, caplog):
    content = CLEAN.replace("rss_bytes", "pamięć").encode("cp1250")
    read(content)
    assert "--encoding" in caplog.text
    assert read(content, encoding="cp1250")[0].name == "pamięć"


def test_a_stray_byte_does_not_make_utf_8_a_code_page(read):
    assert read(b"\xe9 x\n" + CLEAN.replace("rss_bytes", "память").encode())[0].name == "память"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_saved_on_windows_reads_the_same(save, encoding):
    assert text.read_toml(save('[targets."café"]\r\nrisk = 0.05\r\n'.encode(encoding))) == {
        "targets": {"café": {"risk": 0.05}}
    }


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("password = \u201chunter2\u201d", "curly quotes"),
        (r'path = "C:\Users\hunter2"', "single quotes"),
        ("risk = 0,05", "decimal point"),
        ("memory = 2GiB", "in quotes"),
        ("```toml", "code fence"),
    ],
)
def test_a_slip_in_toml_is_explained_without_its_value(save, line, hint):
    with pytest.raises(FileError, match=f"line 2: .*{hint}") as refusal:
        text.read_toml(save(f"[web]\n{line}\n"))
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "[[ {} ]]", "x = {{ y = 1, {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a.b" ', " 'a'"])
def test_a_key_of_endless_parts_is_refused_before_it_is_parsed(save, line, part):
    with pytest.raises(FileError, match="line 2: a key has over 100 dotted parts"):
        text.read_toml(save("\n" + line.format(".".join([part] * 101))))


def test_so_are_endless_keys_of_many_parts(save):
    with pytest.raises(FileError, match="over 200,000 tables"):
        text.read_toml(save("".join(f"k{number}{'.a' * 90} = 1\n" for number in range(3000))))
