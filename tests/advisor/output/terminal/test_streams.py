import shlex
import subprocess

import pytest

from tests.support.programs import ADVISOR


@pytest.mark.slow
@pytest.mark.parametrize(
    ("redirection", "status", "said"),
    [
        ("web.csv >&-", 0, ""),
        ("web.csv 2>&-", 0, ""),
        ("<&-", 2, "standard input: it is empty.\n"),
        ("web.csv >/dev/full", 1, "No space left on device.\n"),
    ],
)
def test_a_closed_or_full_stream_is_no_internal_error(tmp_path, redirection, status, said):
    (tmp_path / "web.csv").write_text("timestamp,value\n1,2\n2,3\n")
    line = f"{shlex.join(map(str, ADVISOR))} advise {redirection}"
    done = subprocess.run(["sh", "-c", line], cwd=tmp_path, capture_output=True, text=True)
    errors = [line for line in done.stderr.splitlines(keepends=True) if ": read as " not in line]
    assert (done.returncode, "".join(errors)) == (status, said)
