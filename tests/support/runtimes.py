"""Real JVMs and Node processes that keep or drop memory when they are told to."""

import contextlib
import os
import signal
import subprocess

from collectors.base import Reading
from collectors.process.table import host_table
from collectors.runtimes.tree import Runtimes
from tests.support.programs import require

ROOMY = 2.0**40
"""The limit of `memory` before a runtime has had its say."""

_JAVA = """
import java.lang.reflect.Proxy;
import java.util.*;

public class Service {
    static final List<Object> kept = new LinkedList<>();
    static final Class<?>[] FACES = {List.class};

    public static void main(String[] arguments) {
        System.out.println(Runtime.getRuntime().maxMemory());
        for (Scanner orders = new Scanner(System.in); orders.hasNext(); System.out.println()) {
            String order = orders.next();
            int count = orders.nextInt();
            for (int i = 0; order.equals("keep") && i < 16 * count; i++) kept.add(new byte[65400]);
            for (int i = 0; order.equals("load") && i < count; i++)
                kept.add(Proxy.newProxyInstance(new ClassLoader() {}, FACES, (a, b, c) -> 0));
            // ZGC reports its use before it has freed the garbage, so it takes a second collection.
            System.gc();
            System.gc();
        }
    }
}
"""
_NODE = """
const kept = [];
if (process.env.TITLE) process.title = process.env.TITLE;
console.log(require("v8").getHeapStatistics().heap_size_limit);
require("readline").createInterface({input: process.stdin}).on("line", line => {
    const [order, count] = line.split(" ");
    for (let i = 0; i < count; i++)
        kept.push(order == "keep" ? new Array(131000).fill(1.5) : Buffer.alloc(1 << 20, 1));
    console.log();
});
"""


class Service:
    """A child, with the heap limit that it reports itself and what the advisor reads of it."""

    def __init__(self, child):
        self.child, self.pid = child, child.pid
        self.own_limit = int(child.stdout.readline())
        self.runtimes = Runtimes(host_table())

    def do(self, order, count=0):
        """False if it died of it."""
        with contextlib.suppress(BrokenPipeError):
            os.write(self.child.stdin.fileno(), f"{order} {count}\n".encode())
        return self.child.stdout.readline() == "\n"

    def read(self):
        usage = host_table().probe.usage(self.pid)
        readings = {"memory": Reading(usage.data + usage.code, "bytes", ROOMY, "the host's memory")}
        self.runtimes.amend({self.pid: usage}, readings, {})
        return readings

    def end(self):
        """Stops it if it still runs, and returns why its end counts as a crash, or ""."""
        self.child.stdin.close()
        self.child.wait()
        return self.runtimes.cause(self.pid)


@contextlib.contextmanager
def _service(command, **options):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes, **options) as child:
        try:
            yield Service(child)
        finally:
            if child.returncode is None:  # Not SIGKILL, after which a JVM leaves its file behind.
                os.killpg(child.pid, signal.SIGTERM)


def compile_java(folder):
    """Returns the class path of `jvm`."""
    (folder / "Service.java").write_text(_JAVA)
    subprocess.run([require("javac"), "-J-XX:TieredStopAtLevel=1", folder / "Service.java"], check=True)
    return folder


def jvm(classes, *flags, launcher=(), **options):
    """Its orders are `keep` MEBIBYTES and `load` CLASSES. Each ends with a full collection."""
    return _service(
        [*launcher, require("java"), "-XX:TieredStopAtLevel=1", *flags, "Service"], cwd=classes, **options
    )


def node(*flags, after=(), **environment):
    """Its orders are `keep` and `buffer`, in mebibytes."""
    inherited = {name: value for name, value in os.environ.items() if name != "NODE_OPTIONS"}
    command = ["sh", "-c", 'ulimit -c 0; exec "$@"', "sh", require("node"), *flags, "-e", _NODE, *after]
    return _service(command, env=inherited | environment)
