"""The queue's solver beside a simulation of the same accuracy, and the time to find an optimum."""

import math
import resource
import time

from policies.queue.model import POLICIES
from policies.queue.search import Goal, best_plan
from policies.queue.solver import Solver
from tests.support.queue_simulation import simulate
from tests.support.queues import BUSY, PAPER


def timed(work, repeats=1):
    """The least CPU time of some runs, and the last result."""
    least = math.inf
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        least = min(least, time.process_time() - start)
    return least, result


def optimum(server, policy):
    return timed(lambda: best_plan(Solver(server), policy, Goal("loss")))


def beside_simulation(policy, threshold):
    """The simulation runs until its 95% interval for the loss probability is within 1%."""
    solved, cycle = timed(lambda: Solver(PAPER).evaluate(policy, threshold), repeats=5)
    pilot = simulate(PAPER, policy, threshold, cycles=20_000, seed=1)["loss_probability"]
    cycles = math.ceil(20_000 * (1.96 * pilot.error / pilot.value / 0.01) ** 2)
    simulated, measures = timed(lambda: simulate(PAPER, policy, threshold, cycles=cycles))
    loss = measures["loss_probability"]
    print(
        f"  {policy:11} {solved * 1e3:5.1f} ms against {simulated:5.2f} s for {cycles:,} cycles: "
        f"{simulated / solved:.0f} times faster. Loss {cycle.loss_probability:.6f}, "
        f"simulated {loss.value:.6f} +- {1.96 * loss.error / loss.value:.1%}"
    )


def main():
    plans = {}
    for title, server in (("at the papers' size", PAPER), ("at 1,000 requests a second", BUSY)):
        print(f"The least loss {title}:")
        for policy in POLICIES:
            seconds, plan = optimum(server, policy)
            plans[server, policy] = plan.restart_after
            print(f"  {policy:11} {seconds:5.2f} s, restart after {plan.restart_after:,.0f}")
    print(f"Peak memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")
    print("One evaluation at the papers' size, beside a vectorised simulation:")
    for policy in POLICIES:
        beside_simulation(policy, plans[PAPER, policy])


if __name__ == "__main__":
    main()
