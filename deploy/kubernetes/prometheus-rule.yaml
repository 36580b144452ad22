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
  # The hold times span several rounds of advice at the default advise_every of 5m.
  groups:
    - name: rejuvenation-advice
      rules:
        - alert: RejuvenationRestartDueSoon
          # Without the policy label, a change of policy does not begin the hold anew.
          expr: min without (policy) (rejuvenation_recommended_timestamp_seconds) - time() < 24 * 3600
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: >-
              {{ $labels.target }} is aging: restart it
              {{ if gt $value 0.0 }}within {{ $value | humanizeDuration }}{{ else }}now{{ end }}.
            runbook: docs/runbook.md#rejuvenationrestartduesoon

        - alert: RejuvenationRestartDue
          # The series of an evicted pod lingers for some minutes.
          expr: |
            rejuvenation_due == 1
            unless ignoring (result) increase(rejuvenation_actions_total{fleet!="",result="done"}[15m]) > 0
          for: 10m
          labels:
            severity: critical
          annotations:
            summary: "{{ $labels.target }} is due for a restart, and has not had one."
            runbook: docs/runbook.md#rejuvenationrestartdue

        - alert: RejuvenationCannotWaitForWindow
          expr: rejuvenation_cannot_wait == 1
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.target }} needs a restart before its next maintenance window."
            runbook: docs/runbook.md#rejuvenationcannotwaitforwindow

        - alert: RejuvenationRestartDoesNotHelp
          # A disk that fills in some months is no reason for an alert yet.
          expr: |
            (
              rejuvenation_caution{caution="restart_will_not_help"} == 1
              unless ignoring (caution, bound)
              rejuvenation_crash_timestamp_seconds{bound="earliest"} - time() > 7 * 24 * 3600
            )
            or rejuvenation_acting_halted{fleet=""} == 1
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: A restart does not bring down the {{ or $labels.index "usage" }} of {{ $labels.target }}.
            runbook: docs/runbook.md#rejuvenationrestartdoesnothelp

        - alert: RejuvenationNearLimit
          expr: rejuvenation_caution{caution="near_limit"} == 1
          for: 1h
          labels:
            severity: info
          annotations:
            summary: The {{ $labels.index }} of {{ $labels.target }} is not growing, but peaks near its limit.
            runbook: docs/runbook.md#rejuvenationnearlimit

        - alert: RejuvenationLimitUnknown
          expr: rejuvenation_caution{caution="limit_unknown"} == 1
          for: 1h
          labels:
            severity: warning
          annotations:
            summary: The {{ $labels.index }} of {{ $labels.target }} grows towards a limit that cannot be seen.
            runbook: docs/runbook.md#rejuvenationlimitunknown

        - alert: RejuvenationActionFailing
          # A pod's own series go with it, so a fleet is judged by its totals.
          expr: |
            sum without (result) (
              increase(rejuvenation_actions_total{fleet="",result=~"failed|timeout"}[1h])
              or increase(rejuvenation_fleet_actions_total{result=~"failed|timeout"}[1h])
            ) > 0
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: A restart of {{ or $labels.target (print "a member of " $labels.fleet) }} has failed.
            runbook: docs/runbook.md#rejuvenationactionfailing

        - alert: RejuvenationFleetActingHalted
          expr: rejuvenation_fleet_acting_halted == 1
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: A restart in the fleet {{ $labels.fleet }} did not help, and acting on its workload has stopped.
            runbook: docs/runbook.md#rejuvenationfleetactinghalted

    - name: rejuvenation-advisor
      rules:
        - alert: RejuvenationAdviceStale
          # A fleet whose server is down gets one alert, not one for each series.
          expr: rejuvenation_advice_stale == 1 unless on (fleet) rejuvenation_fleet_success == 0
          for: 30m
          labels:
            severity: warning
          annotations:
            summary: The advice for {{ $labels.target }} is out of date.
            runbook: docs/runbook.md#rejuvenationadvicestale

        - alert: RejuvenationCollectorFailing
          expr: min without (index) (rejuvenation_collector_success{fleet=""}) == 0
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.target }} is down, or the advisor cannot read it."
            runbook: docs/runbook.md#rejuvenationcollectorfailing

        - alert: RejuvenationFleetFailing
          expr: rejuvenation_fleet_success == 0
          for: 30m
          labels:
            severity: warning
          annotations:
            summary: The advisor cannot refresh the fleet {{ $labels.fleet }}.
            runbook: docs/runbook.md#rejuvenationfleetfailing

        - alert: RejuvenationStoreFailing
          expr: rejuvenation_store_success == 0
          for: 10m
          labels:
            severity: warning
          annotations:
            summary: The advisor on {{ $labels.instance }} cannot write to its database.
            runbook: docs/runbook.md#rejuvenationstorefailing

        - alert: RejuvenationConfigRefused
          expr: rejuvenation_config_success == 0
          for: 10m
          labels:
            severity: warning
          annotations:
            summary: The advisor on {{ $labels.instance }} refused its new config, and runs on the old one.
            runbook: docs/runbook.md#rejuvenationconfigrefused

        - alert: RejuvenationAdvisorDown
          expr: up{job=~"(.*/)?rejuvenation-advisor"} == 0
          for: 10m
          labels:
            severity: warning
          annotations:
            summary: Prometheus cannot scrape the advisor on {{ $labels.instance }}.
            runbook: docs/runbook.md#rejuvenationadvisordown
