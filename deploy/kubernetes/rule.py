"""Wraps alerts.yml: `python deploy/kubernetes/rule.py > deploy/kubernetes/prometheus-rule.yaml`."""

import textwrap
from pathlib import Path

HEAD = """\
# For the Prometheus operator. Built by rule.py from prometheus/alerts.yml.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: rejuvenation-advisor
  labels:
    app.kubernetes.io/name: rejuvenation-advisor
    # The Helm chart selects rules by this label. It must be the name of your release.
    release: kube-prometheus-stack
spec:
"""

if __name__ == "__main__":
    alerts = Path(__file__).parents[1] / "prometheus/alerts.yml"
    print(HEAD + textwrap.indent(alerts.read_text(), "  "), end="")
