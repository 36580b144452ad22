"""The advice left on for a month over a simulated fleet, beside rules that are tuned in hindsight."""

import argparse

from tests.support.continuous import advised, cost, follow, line, machine, threshold

RIVALS = {
    "threshold": [threshold(share) for share in (0.6, 0.7, 0.8, 0.85, 0.9, 0.95)],
    "line": [
        line(hours, ahead, share) for hours in (12, 48) for ahead in (0.5, 1, 2, 3) for share in (0.5, 0.7)
    ],
}


def show(name, healthy, leaking):
    def share(holds):
        return sum(map(bool, holds)) / len(healthy)

    restarts, crashes = sum(o.restarts for o in leaking), sum(o.crashes for o in leaking)
    print(
        f"{name:10}{share(o.restarts for o in healthy):10.1%}{share(o.warned for o in healthy):8.1%}"
        f"{share(o.called_aging for o in healthy):7.1%} |{restarts:9}{crashes:8}"
        f"{crashes / (restarts + crashes):8.1%}{cost(leaking):6}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=100, help="healthy machines, and leaking ones")
    parser.add_argument("--first-seed", type=int, default=1000)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.each)
    healthy, leaking = ([machine(seed, leaks) for seed in seeds] for leaks in (False, True))
    print(f"{'':10}{f'{args.each} healthy machines':>25} | {args.each} leaking machines")
    print(f"{'':10} restarted  warned  aging | restarts crashes   share  cost")
    for name, rules in {"foresight": [None], **RIVALS, "advisor": [advised]}.items():
        tried = [([follow(each, rule) for each in leaking], rule) for rule in rules]
        outcomes, rule = min(tried, key=lambda pair: cost(pair[0]))
        show(name, [follow(each, rule) for each in healthy], outcomes)


if __name__ == "__main__":
    main()
