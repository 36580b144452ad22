"""The daemon's status on the terminal: a line for each target, or all about one."""

from collections.abc import Sequence

from advisor.core.snapshot import TargetStatus
from advisor.core.wording import plain
from advisor.output import facts
from advisor.output.sentences import restart, sentences, state
from advisor.output.terminal.advice import COLOURS, WIDEST_NAME, bars, print_advice
from advisor.output.terminal.output import echo, print_table, styled


def print_overview(targets: Sequence[TargetStatus], now: float) -> None:
    if not targets:
        echo("Nothing has been read yet.")
    width = min(max((len(_name(target)) for target in targets), default=0), WIDEST_NAME)
    for target in targets:
        word, colour = _state(target)
        name = styled(_name(target).ljust(width), bold=True)
        line = bars(target.first) + plain(_line(target, now))
        echo(f"{name}  {styled(word.ljust(len('learning')), colour)}  {line}")


def _name(target: TargetStatus) -> str:
    return plain(target.name) + (f" (pid {target.pid})" if target.pid else "")


def _state(target: TargetStatus) -> tuple[str, str]:
    advice = target.first.advice
    if target.down or (advice is None and target.all_problems()):
        return "down" if target.down else "problem", "red"
    verdict = advice.verdict if advice else "learning"
    return verdict, "red" if target.due else COLOURS[verdict]


def _line(target: TargetStatus, now: float) -> str:
    index, problems = target.first, target.all_problems()
    if target.down or (advice := index.advice) is None:
        return target.down or next(iter(problems), "No advice yet.")
    said = [sentences(target, index, now)[0]]
    if advice.verdict == "aging" and advice.growth_per_second:
        said = [
            f"{state(advice, index.unit)}.",
            *([advice.reason] if advice.caution or not target.plan else []),
        ]
    if advice.verdict == "aging" or advice.caution:
        said.insert(0, f"{index.name}:")
    if target.plan:
        said.append(restart(target, index, now))
    if target.plan and target.plan.cannot_wait:
        said.append("It cannot wait for its maintenance window.")
    if target.stale:
        said.append("This advice is stale.")
    return " ".join(filter(None, (*said, target.acting.why if target.acting else "", *problems[:1])))


def print_detail(target: TargetStatus, now: float) -> None:
    """Its problems, then the advice for each index, then what was fitted."""
    name = styled(plain(target.name), bold=True)
    if target.down:
        echo(f"{name}  {styled('down', 'red')}  {plain(target.down)}")
    for problem in target.all_problems():
        echo(f"{name}  {styled('problem', 'red')}  {plain(problem)}")
    print_advice([target], now)
    print_fits(target)


def print_fits(target: TargetStatus) -> None:
    for index in target.indices:
        if index.fit or index.expected:
            echo("\n" + styled(plain(f"{target.name} {index.name}".strip()), bold=True))
        for name, value, remark in facts.fitted(index.fit, index.unit) if index.fit else ():
            echo(f"{name}: {value}" + (f" ({remark})" if remark else ""))
        if table := facts.outcomes(index):
            print_table(table.columns, table.rows)
