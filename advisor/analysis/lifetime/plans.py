from estimators.lifetime import Lifetime
from policies.age_rules import AgePlan, Stakes
from policies.age_rules import by_cost as by_cost
from policies.age_rules import by_risk as _by_risk


def by_risk(life: Lifetime, risk: float, stakes: Stakes) -> AgePlan:
    return _by_risk(life, stakes)
