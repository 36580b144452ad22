# For the Prometheus operator. Add the labels that your Prometheus's serviceMonitorSelector asks for.
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: rejuvenation-advisor
  labels:
    app.kubernetes.io/name: rejuvenation-advisor
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: rejuvenation-advisor
  endpoints:
    - port: http
      interval: 1m
      # Keeps the namespace, pod and container of the service that the advice is about.
      honorLabels: true
