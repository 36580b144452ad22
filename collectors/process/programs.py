"""Which program a command line runs, in the words that an operator would use for it."""

import contextlib
import re
from pathlib import PurePosixPath
from typing import NamedTuple

from collectors.process.commands import Command
from collectors.process.probe import Probe

_SHELLS = frozenset({"sh", "ash", "bash", "dash", "ksh", "zsh", "fish"})
_LAUNCHERS = frozenset(
    {"sudo", "doas", "su", "runuser", "timeout", "time", "flock", "tini", "dumb-init", "docker-init"}
)
_TOOLS = re.compile(
    r"tail|head|cat|less|more|most|pager|lnav|multitail|tee|logger|watch|man|[efz]?grep|rg|ag|[gm]?awk|sed|jq"
    r"|sort|wc|vi|view|[ng]?vim(\.\w+)?|nano|emacs|sudoedit|editor|cp|mv|rm|ls|du|dd|find|xargs|tar|zip|rsync"
    r"|gzip|xz|zstd|[xz]+cat|logrotate|scp|ssh|curl|wget|git|make|ps|pgrep|pkill|kill|killall|pidof|[abh]?top"
    r"|lsof|[sl]trace|gdb|perf|py-spy|jcmd|jstack|jstat|jmap|tmux|screen|SCREEN|inotifywait|systemctl"
    r"|journalctl|service|start-stop-daemon|supervisorctl|runsv|svlogd|s6-supervise|s6-log|docker|podman"
    r"|kubectl|apt|apt-get|dpkg|dnf|yum|pip[\d.]*|advisor(\.[\w.]+)?"
)
"""Programs that are given a service's name or files without being that service."""


class _Syntax(NamedTuple):
    """An interpreter's options, as patterns."""

    inline: str = ""
    """Followed by the code itself, so that there is no script."""
    with_value: str = ""


_INTERPRETERS = {
    **dict.fromkeys(_SHELLS, _Syntax("-[a-z]*c[a-z]*", "-[a-z]*o|-O|--rcfile")),
    **dict.fromkeys(("python", "pypy"), _Syntax("-[A-Za-z]*c.*", "-[WX]")),
    **dict.fromkeys(
        ("node", "nodejs", "bun", "deno"),
        _Syntax("-[ep]+|--eval.*|--print", "-r|--require|--import|--loader|--title|--env-file"),
    ),
    **dict.fromkeys(("ruby", "perl", "lua", "luajit", "julia"), _Syntax("-[a-z]*[eE]", "-[Ir]")),
    "php": _Syntax("-r", "-[cdSt]"),
    "java": _Syntax("", "-cp|-classpath|-p|--[a-z-]+-path|--add-[a-z]+"),
    **dict.fromkeys(("dotnet", "mono", "tclsh"), _Syntax()),
}
_LONGEST_NAME = 64
_PIPED = re.compile(r"-|/dev/stdin|/(dev|proc/\w+)/fd/\d+")
_VERSION = re.compile(r"[-_]v?\d+(\.\d+)+(-[A-Za-z0-9]+)*(?=\.[a-z]+$)")


class Program(NamedTuple):
    """A command line, less the arguments that vary."""

    command: str
    """The file name of the program or its interpreter, or the first word of the title that it has set."""
    script: str = ""
    """The script, module, archive or class that an interpreter runs, as the command line gives it."""
    subcommand: str = ""
    """The first argument if that is a plain word, as in `app serve`. It is never shown."""
    inline: bool = False
    """Whether an interpreter runs code from its command line or a pipe."""

    @property
    def name(self) -> str:
        """Without a version, and with only such characters as are safe in a name."""
        name = _VERSION.sub("", PurePosixPath(self.script).name) or self.command
        return safe_name(name)[-_LONGEST_NAME:]

    @property
    def is_shell(self) -> bool:
        return self.command in _SHELLS

    @property
    def is_tool(self) -> bool:
        return bool(_TOOLS.fullmatch(self.name))

    @property
    def only_launches(self) -> bool:
        """Whether the command line is another program's, as with `sudo app` and `sh -c app`."""
        return self.command in _LAUNCHERS or (self.is_shell and self.inline)


def program_of(command: Command) -> Program:
    words = [word for word in command.arguments if word.strip()] or ["?"]
    if words[0] != command.executable:  # A title is one string with spaces in it.
        words[:1] = words[0].split()
    first, *rest = words
    name = first.rpartition("/")[2].lstrip("-@").rstrip(":") or "?"
    syntax = _INTERPRETERS.get(name.rstrip("0123456789."))
    script = ""
    while syntax and rest and not script:
        word = rest.pop(0)
        if re.fullmatch(syntax.inline, word) or _PIPED.fullmatch(word):
            return Program(name, inline=True)
        if re.fullmatch(syntax.with_value, word):
            del rest[:1]
        elif not word.startswith(("-", "+", "@")) and word not in ("run", "exec"):
            script = word
    return Program(name, script, rest[0] if rest and rest[0].isalpha() else "")


def name_of(probe: Probe, pid: int) -> str:
    """The name of the program that a process runs."""
    with contextlib.suppress(OSError):
        if arguments := probe.arguments(pid):
            return program_of(Command(arguments, "", 0)).name
    return "a process"


def safe_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.+-]", "_", name)
