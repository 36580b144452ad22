# kube-prometheus's own NetworkPolicy admits only its components to Prometheus. This adds the advisor.
# Apply it only if `kubectl -n monitoring get networkpolicy prometheus-k8s` finds that policy:
# on its own, this one would shut everyone else out.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: prometheus-k8s-from-rejuvenation-advisor
  labels:
    app.kubernetes.io/name: rejuvenation-advisor
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/instance: k8s
      app.kubernetes.io/name: prometheus
      app.kubernetes.io/part-of: kube-prometheus
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: rejuvenation-advisor
      ports:
        - port: 9090
