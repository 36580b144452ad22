# For `promtool test rules`. Each case is evaluated just before the hold time ends, and just after.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - name: a restart within a day alerts through a change of policy, and a later one does not
    interval: 1m
    input_series:
      - {series: 'rejuvenation_recommended_timestamp_seconds{target="web",policy="risk"}', values: 8160x7 stale}
      - {series: 'rejuvenation_recommended_timestamp_seconds{target="web",policy="interval"}', values: _x8 8160x20}
      - {series: 'rejuvenation_recommended_timestamp_seconds{target="late",policy="risk"}', values: 0x20}
      - {series: 'rejuvenation_recommended_timestamp_seconds{target="db",policy="risk"}', values: 200000x20}
      - {series: 'rejuvenation_recommended_timestamp_seconds{target="blip",policy="risk"}', values: 9000x9 stale}
    alert_rule_test:
      - {alertname: RejuvenationRestartDueSoon, eval_time: 14m}
      - alertname: RejuvenationRestartDueSoon
        eval_time: 16m
        exp_alerts:
          - exp_labels: {target: web, severity: warning}
            exp_annotations:
              summary: "web is aging: restart it within 2h 0m 0s."
              runbook: docs/runbook.md#rejuvenationrestartduesoon
          - exp_labels: {target: late, severity: warning}
            exp_annotations:
              summary: "late is aging: restart it now."
              runbook: docs/runbook.md#rejuvenationrestartduesoon

  - name: a due restart alerts unless it is made
    interval: 1m
    input_series:
      - {series: 'rejuvenation_due{target="web"}', values: 1x20}
      - {series: 'rejuvenation_due{target="restarted"}', values: 1x5 0x15}
      - {series: 'rejuvenation_due{target="k8s/evicted",fleet="k8s"}', values: 1x12}
      - {series: 'rejuvenation_actions_total{target="k8s/evicted",fleet="k8s",result="done"}', values: 0 1x11}
    alert_rule_test:
      - {alertname: RejuvenationRestartDue, eval_time: 9m}
      - alertname: RejuvenationRestartDue
        eval_time: 11m
        exp_alerts:
          - exp_labels: {target: web, severity: critical}
            exp_annotations:
              summary: web is due for a restart, and has not had one.
              runbook: docs/runbook.md#rejuvenationrestartdue

  - name: no window comes in time
    interval: 1m
    input_series:
      - {series: 'rejuvenation_cannot_wait{target="web"}', values: 1x20}
      - {series: 'rejuvenation_cannot_wait{target="db"}', values: 0x20}
    alert_rule_test:
      - {alertname: RejuvenationCannotWaitForWindow, eval_time: 14m}
      - alertname: RejuvenationCannotWaitForWindow
        eval_time: 16m
        exp_alerts:
          - exp_labels: {target: web, severity: warning}
            exp_annotations:
              summary: web needs a restart before its next maintenance window.
              runbook: docs/runbook.md#rejuvenationcannotwaitforwindow

  - name: a restart does not help a service that starts too high, a disk that fills this week, or a halted target
    interval: 1m
    input_series:
      - series: rejuvenation_caution{target="web",index="memory",caution="restart_will_not_help"}
        values: 1x20
      - series: rejuvenation_caution{target="var",index="space",caution="restart_will_not_help"}
        values: 1x20
      - series: rejuvenation_crash_timestamp_seconds{target="var",index="space",bound="earliest"}
        values: 300000x20
      - series: rejuvenation_caution{target="roomy",index="space",caution="restart_will_not_help"}
        values: 1x20
      - series: rejuvenation_crash_timestamp_seconds{target="roomy",index="space",bound="earliest"}
        values: 9000000x20
      - {series: 'rejuvenation_caution{target="db",index="memory",caution="near_limit"}', values: 1x20}
      - {series: 'rejuvenation_acting_halted{target="api"}', values: 1x20}
      - {series: 'rejuvenation_acting_halted{target="db"}', values: 0x20}
    alert_rule_test:
      - {alertname: RejuvenationRestartDoesNotHelp, eval_time: 14m}
      - alertname: RejuvenationRestartDoesNotHelp
        eval_time: 16m
        exp_alerts:
          - exp_labels: {target: web, index: memory, caution: restart_will_not_help, severity: warning}
            exp_annotations:
              summary: A restart does not bring down the memory of web.
              runbook: docs/runbook.md#rejuvenationrestartdoesnothelp
          - exp_labels: {target: var, index: space, caution: restart_will_not_help, severity: warning}
            exp_annotations:
              summary: A restart does not bring down the space of var.
              runbook: docs/runbook.md#rejuvenationrestartdoesnothelp
          - exp_labels: {target: api, severity: warning}
            exp_annotations:
              summary: A restart does not bring down the usage of api.
              runbook: docs/runbook.md#rejuvenationrestartdoesnothelp

  - name: a stable service peaks near its limit
    interval: 1m
    input_series:
      - {series: 'rejuvenation_caution{target="db",index="memory",caution="near_limit"}', values: 1x70}
      - {series: 'rejuvenation_caution{target="web",index="memory",caution="unforeseen_crash"}', values: 1x70}
    alert_rule_test:
      - {alertname: RejuvenationNearLimit, eval_time: 59m}
      - alertname: RejuvenationNearLimit
        eval_time: 61m
        exp_alerts:
          - exp_labels: {target: db, index: memory, caution: near_limit, severity: info}
            exp_annotations:
              summary: The memory of db is not growing, but peaks near its limit.
              runbook: docs/runbook.md#rejuvenationnearlimit

  - name: one failed command alerts for an hour
    interval: 1m
    input_series:
      - {series: 'rejuvenation_actions_total{target="web",result="failed"}', values: 0x4 1x90}
      - {series: 'rejuvenation_actions_total{target="db",result="done"}', values: 0+1x95}
      - {series: 'rejuvenation_actions_total{target="db",result="failed"}', values: 3x95}
      - {series: 'rejuvenation_actions_total{target="k8s/a",fleet="k8s",result="timeout"}', values: 0x4 1x90}
      - {series: 'rejuvenation_fleet_actions_total{fleet="k8s",result="timeout"}', values: 0x4 1x90}
      - {series: 'rejuvenation_fleet_actions_total{fleet="budgeted",result="refused"}', values: 0+1x95}
    alert_rule_test:
      - {alertname: RejuvenationActionFailing, eval_time: 9m}
      - alertname: RejuvenationActionFailing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {target: web, severity: warning}
            exp_annotations:
              summary: A restart of web has failed.
              runbook: docs/runbook.md#rejuvenationactionfailing
          - exp_labels: {fleet: k8s, severity: warning}
            exp_annotations:
              summary: A restart of a member of k8s has failed.
              runbook: docs/runbook.md#rejuvenationactionfailing
      - {alertname: RejuvenationActionFailing, eval_time: 70m}

  - name: an aging index has a limit that cannot be seen
    interval: 1m
    input_series:
      - {series: 'rejuvenation_caution{target="web",index="memory",caution="limit_unknown"}', values: 1x70}
      - {series: 'rejuvenation_caution{target="db",index="memory",caution="near_limit"}', values: 1x70}
    alert_rule_test:
      - {alertname: RejuvenationLimitUnknown, eval_time: 59m}
      - alertname: RejuvenationLimitUnknown
        eval_time: 61m
        exp_alerts:
          - exp_labels: {target: web, index: memory, caution: limit_unknown, severity: warning}
            exp_annotations:
              summary: The memory of web grows towards a limit that cannot be seen.
              runbook: docs/runbook.md#rejuvenationlimitunknown

  - name: acting on a workload has halted
    interval: 1m
    input_series:
      - {series: 'rejuvenation_fleet_acting_halted{fleet="k8s"}', values: 1x10}
      - {series: 'rejuvenation_fleet_acting_halted{fleet="nodes"}', values: 0x10}
    alert_rule_test:
      - {alertname: RejuvenationFleetActingHalted, eval_time: 4m}
      - alertname: RejuvenationFleetActingHalted
        eval_time: 6m
        exp_alerts:
          - exp_labels: {fleet: k8s, severity: warning}
            exp_annotations:
              summary: A restart in the fleet k8s did not help, and acting on its workload has stopped.
              runbook: docs/runbook.md#rejuvenationfleetactinghalted

  - name: stale advice alerts by target, but a fleet that cannot be refreshed alerts once
    interval: 1m
    input_series:
      - {series: 'rejuvenation_advice_stale{target="web"}', values: 1x40}
      - {series: 'rejuvenation_advice_stale{target="db"}', values: 0x40}
      - {series: 'rejuvenation_advice_stale{target="k8s/a",fleet="k8s"}', values: 1x40}
      - {series: 'rejuvenation_advice_stale{target="k8s/b",fleet="k8s"}', values: 1x40}
      - {series: 'rejuvenation_fleet_success{fleet="k8s"}', values: 0x40}
      - {series: 'rejuvenation_fleet_success{fleet="nodes"}', values: 1x40}
    alert_rule_test:
      - {alertname: RejuvenationAdviceStale, eval_time: 29m}
      - alertname: RejuvenationAdviceStale
        eval_time: 31m
        exp_alerts:
          - exp_labels: {target: web, severity: warning}
            exp_annotations:
              summary: The advice for web is out of date.
              runbook: docs/runbook.md#rejuvenationadvicestale
      - {alertname: RejuvenationFleetFailing, eval_time: 29m}
      - alertname: RejuvenationFleetFailing
        eval_time: 31m
        exp_alerts:
          - exp_labels: {fleet: k8s, severity: warning}
            exp_annotations:
              summary: The advisor cannot refresh the fleet k8s.
              runbook: docs/runbook.md#rejuvenationfleetfailing

  - name: a target that cannot be read alerts once, and one that restarts does not
    interval: 1m
    input_series:
      - {series: 'rejuvenation_collector_success{target="web",index="memory"}', values: 0x20}
      - {series: 'rejuvenation_collector_success{target="web",index="threads"}', values: 0x20}
      - {series: 'rejuvenation_collector_success{target="db",index="memory"}', values: 0x3 1x17}
    alert_rule_test:
      - {alertname: RejuvenationCollectorFailing, eval_time: 14m}
      - alertname: RejuvenationCollectorFailing
        eval_time: 16m
        exp_alerts:
          - exp_labels: {target: web, severity: warning}
            exp_annotations:
              summary: web is down, or the advisor cannot read it.
              runbook: docs/runbook.md#rejuvenationcollectorfailing

  - name: the advisor's own errors
    interval: 1m
    input_series:
      - {series: 'rejuvenation_store_success{instance="a"}', values: 0x20}
      - {series: 'rejuvenation_store_success{instance="b"}', values: 1x20}
      - {series: 'rejuvenation_config_success{instance="a"}', values: 1x20}
      - {series: 'rejuvenation_config_success{instance="b"}', values: 0x20}
      - {series: 'up{job="rejuvenation-advisor",instance="a"}', values: 1x20}
      - {series: 'up{job="rejuvenation-advisor",instance="c"}', values: 0x20}
      - {series: 'up{job="node",instance="c"}', values: 0x20}
    alert_rule_test:
      - {alertname: RejuvenationStoreFailing, eval_time: 9m}
      - alertname: RejuvenationStoreFailing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: The advisor on a cannot write to its database.
              runbook: docs/runbook.md#rejuvenationstorefailing
      - {alertname: RejuvenationConfigRefused, eval_time: 9m}
      - alertname: RejuvenationConfigRefused
        eval_time: 11m
        exp_alerts:
          - exp_labels: {instance: b, severity: warning}
            exp_annotations:
              summary: The advisor on b refused its new config, and runs on the old one.
              runbook: docs/runbook.md#rejuvenationconfigrefused
      - {alertname: RejuvenationAdvisorDown, eval_time: 9m}
      - alertname: RejuvenationAdvisorDown
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: rejuvenation-advisor, instance: c, severity: warning}
            exp_annotations:
              summary: Prometheus cannot scrape the advisor on c.
              runbook: docs/runbook.md#rejuvenationadvisordown
