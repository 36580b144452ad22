# For the Prometheus operator.
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: rejuvenation-advisor
  labels:
    app.kubernetes.io/name: rejuvenation-advisor
    # The Helm chart selects monitors by this label. It must be the name of your release.
    release: kube-prometheus-stack
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: rejuvenation-advisor
  endpoints:
    - port: http
      interval: 1m
      # Keeps the namespace, pod and container of the service that the advice is about.
      honorLabels: true
      relabelings:
        # The pod's name, unlike its address, stays when it moves. So do the series and the alerts' hold times.
        - sourceLabels: [__meta_kubernetes_pod_name]
          targetLabel: instance
