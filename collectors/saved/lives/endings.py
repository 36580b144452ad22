"""The column of a lifetime file that says how each life ended."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from collectors.base import Outcome
from collectors.saved.cells.names import words
from collectors.saved.choosing import folded
from collectors.saved.errors import listed, quoted
from collectors.saved.table import Column, Table, factorize, is_missing

_CENSORED = {"censored", "censor", "cens", "censoring", "suspended", "planned"}
_FAILED = {
    "failed", "fail", "failure", "crashed", "crash", "died", "dead", "death", "event",
    "observed", "e", "delta",
}  # fmt: skip
_TOLD = {
    "outcome", "status", "result", "state", "type", "category", "reason", "cause", "ending", "end", "kind",
}  # fmt: skip
_YES = {"1", "true", "t", "yes", "y", "x", "wahr", "ja", "vrai", "oui", "sí", "si"}
_NO = {"0", "false", "no", "n", "falsch", "nein", "faux", "non"}
_OUTCOMES: dict[Outcome, str] = {
    "crash": "crash crashed failed failure fail f died dead oom oomkilled oom-kill core-dump watchdog signal "
    "exit-code error segfault",
    "restart": "restart restarted planned deploy deployment maintenance reboot manual stopped success "
    "timeout completed",
    "unknown": "unknown censored right-censored suspended suspension running alive survived ok evicted c s",
}
_WORDS = {word: outcome for outcome, spellings in _OUTCOMES.items() for word in spellings.split()}


def find_endings(table: Table) -> Column | None:
    """By its name; failing that, by holding words for endings; failing that, 0 and 1 beside durations."""
    told = [column for column in table.columns if column.mostly(_known)]
    for names in (_CENSORED | _FAILED, _TOLD):
        for column in told:
            if names.intersection(words(column.name)) and not {"time", "to"}.intersection(words(column.name)):
                return column
    worded = [
        column for column in told if column.mostly(lambda cell: len(cell) > 2 and _spelled(cell) in _WORDS)
    ]
    unnamed = (
        told[-1:] if not table.headed and len(table.columns) == 2 and told[-1:] != [table.columns[0]] else []
    )
    return next(iter(worded + unnamed), None)


def tells_of_crashes(column: Column) -> bool:
    """Whether its name or its words leave no doubt. A "status" of "ok" may stand beside any sample."""
    named = (_CENSORED | _FAILED).intersection(words(column.name))
    spelled = set(map(_spelled, column.factors[0][:1000]))
    return bool(named) or any(
        len(cell) > 2 and cell != "error" and _WORDS.get(cell) == "crash" for cell in spelled
    )


def _known(cell: str) -> bool:
    return (spelled := _spelled(cell)) in _YES or spelled in _NO or spelled in _WORDS


def _spelled(cell: str) -> str:
    """In lower case and without a full stop. "1.00" is 1."""
    return re.sub(r"(?<=^[01])([.,]0*)?(e[-+]?0+)?$|(?<=\w)\.$", "", folded(cell))


def read_outcomes(
    table: Table, column: Column | None, kept: NDArray[np.bool_], used: Sequence[Column]
) -> tuple[Outcome, ...]:
    """For the rows that are `kept`. An empty cell is an unknown end, never a crash."""
    if column is None:
        _refuse_unread(table, used)
        crash: tuple[Outcome] = ("crash",)
        return crash * int(kept.sum())
    said = set(words(column.name))
    inverted = bool(said & _CENSORED) and not said & _FAILED
    cells, codes = factorize(column.cells())
    spelled = list(map(_spelled, cells))
    meanings: list[Outcome] = []
    for place, cell in enumerate(spelled):
        if cell in _YES or cell in _NO or (cell == "f" and "t" in spelled):
            meanings.append("crash" if (cell in _YES) != inverted else "restart")
        elif cell in _WORDS or is_missing(cell) or not kept[codes == place].any():
            meanings.append(_WORDS.get(cell, "unknown"))
        else:
            raise table.source.error(
                f"cannot tell whether {quoted(cell)} in {quoted(column.name)} is a crash. "
                'Write "crash", "restart" or "unknown".',
                int(table.lines[codes == place][0]),
            )
    if not (said & (_CENSORED | _FAILED)) and _YES.intersection(spelled):
        table.source.remark(
            "endings", f'read 1 in {quoted(column.name)} as a crash. If it is not, head it "censored".'
        )
    return tuple(meanings[code] for code in codes[kept].tolist())


def _refuse_unread(table: Table, used: Sequence[Column]) -> None:
    """Counting every life as a crash is wrong if some column does say how they ended."""
    for column in table.columns:
        said = set(words(column.name))
        flags = set(map(_spelled, column.sample))
        named = said and said <= _CENSORED | _FAILED | _TOLD - {"end"} | {"is", "exit", "code"}
        if column not in used and named and not flags:
            raise table.source.error(
                f"{quoted(column.name)} is empty, so no life is known to have ended in a crash. "
                "Fill it in, or remove it if all of them did."
            )
        if column not in used and flags and (named or flags <= _YES | _NO):
            raise table.source.error(
                f"cannot tell from {listed(sorted(flags), 4)} in {quoted(column.name)} "
                "which lives ended in a crash. "
                'Head the column "failed" and write 1 for a crash and 0 for any other end, or remove it.'
            )
