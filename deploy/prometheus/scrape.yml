# Merge this into prometheus.yml, with alerts.yml beside it as rejuvenation-alerts.yml.
rule_files:
  - rejuvenation-alerts.yml

# If Prometheus does not know your Alertmanager yet:
# alerting: {alertmanagers: [{static_configs: [{targets: ["127.0.0.1:9093"]}]}]}

scrape_configs:
  - job_name: rejuvenation-advisor
    # Advice on a fleet carries the job, instance, namespace and pod of the service that it is about.
    honor_labels: true
    static_configs:
      - targets: ["127.0.0.1:19740"]
    # For an advisor with tls_certificate and password_file:
    # scheme: https
    # basic_auth: {username: prometheus, password_file: /etc/prometheus/advisor-password}
