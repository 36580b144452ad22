"""A new policy is one function and one entry in the table."""

import json
import subprocess
import sys
from itertools import pairwise

import pytest

from advisor.analysis.analyse import analyse
from advisor.analysis.method import Subject
from advisor.core.life import Life
from advisor.core.settings import Settings
from policies.age_rules import AgePlan
from policies.table import POLICIES, Policy

HOURS = [90, 97, 101, 104, 110, 80, 120]


def at_half_the_median(life, stakes):
    return AgePlan(float(life.quantile(0.5)) / 2, "to be early", "Survival", life.survival)


def test_an_added_lifetime_policy_is_the_one_that_answers(monkeypatch):
    monkeypatch.setitem(POLICIES, "early", Policy(by_lifetime=at_half_the_median))
    starts = [3600.0 * sum(HOURS[:count]) for count in range(len(HOURS) + 1)]
    lives = [Life(str(start), start, end, "crash") for start, end in pairwise(starts)]
    subject = Subject(now=starts[-1], lives=[*lives, Life("present", starts[-1])])
    (result,) = analyse(subject, Settings(policy="early"), strict=True)
    advice = result.status.advice
    assert (advice.policy, "to be early" in advice.reason) == ("early", True)
    assert advice.restart_in_seconds == pytest.approx(101 * 3600 / 2, rel=0.06)


_ADDED = """
import json
from policies.age_rules import by_cost
from policies.table import POLICIES, Policy
POLICIES["early"] = Policy(by_lifetime=by_cost)
from advisor.cli.commands.advise import command
from advisor.config.target import Target
(flag,) = (option for option in command.params if option.name == "policy")
print(json.dumps([Target(host=True, policy="early").to_settings(0).policy, flag.type.choices[-1]]))
"""


@pytest.mark.slow
def test_an_added_policy_is_a_choice_of_the_config_and_of_the_flag():
    assert json.loads(subprocess.check_output([sys.executable, "-c", _ADDED])) == ["early", "early"]
