# Fleet mode: the advisor reads Prometheus. As it stands, it has no access to nodes or to the Kubernetes API.
# Set `url` and `image`, then apply this in the namespace that Prometheus runs in.

# This account has no rights until evict-role.yaml gives it some.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: rejuvenation-advisor
  labels:
    app.kubernetes.io/name: rejuvenation-advisor
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: rejuvenation-advisor
  labels:
    app.kubernetes.io/name: rejuvenation-advisor
data:
  advisor.toml: |
    listen = "0.0.0.0:19740"
    database = "/var/lib/rejuvenation-advisor/advisor.db"
    # Keep this equal to the StatefulSet's replicas.
    shards = 1

    [[fleets]]
    name = "k8s"
    # kube-prometheus's service. The Helm chart's is kube-prometheus-stack-prometheus. Avoid
    # prometheus-operated: it answers from either replica, and their histories differ.
    url = "http://prometheus-k8s:9090"
    preset = "kubernetes"

    # To evict due pods, turn these lines on and follow docs/kubernetes.md.
    #[fleets.action]
    #dry_run = true
    #[fleets.action.evict]
    #url = "https://kubernetes.default.svc"
    #bearer_token_file = "/var/run/secrets/kubernetes.io/serviceaccount/token"
    #ca_file = "/var/run/secrets/kubernetes.io/serviceaccount/ca.crt"
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: rejuvenation-advisor
  labels:
    app.kubernetes.io/name: rejuvenation-advisor
spec:
  replicas: 1
  serviceName: rejuvenation-advisor
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: rejuvenation-advisor
  template:
    metadata:
      labels:
        app.kubernetes.io/name: rejuvenation-advisor
    spec:
      serviceAccountName: rejuvenation-advisor
      # Set this to true for a fleet that evicts.
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 19740
        runAsGroup: 19740
        fsGroup: 19740
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: advisor
          image: rejuvenation-advisor:1.0.0
          args: [run, --config, /etc/rejuvenation-advisor/advisor.toml, --shard, $(SHARD)]
          env:
            - name: SHARD
              valueFrom:
                fieldRef:
                  # Kubernetes sets this label from 1.28 on.
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
          ports:
            - name: http
              containerPort: 19740
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 36
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 30
            timeoutSeconds: 10
          # Enough for 10,000 series. Past that, add shards.
          resources:
            requests: {cpu: 200m, memory: 512Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: config
              # The file alone. A ConfigMap's own directory is writable by all, which a config with
              # commands is refused for.
              mountPath: /etc/rejuvenation-advisor/advisor.toml
              subPath: advisor.toml
              readOnly: true
            - {name: state, mountPath: /var/lib/rejuvenation-advisor}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: config
          configMap:
            name: rejuvenation-advisor
        - name: scratch
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 2Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: rejuvenation-advisor
  labels:
    app.kubernetes.io/name: rejuvenation-advisor
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: rejuvenation-advisor
  ports:
    - {name: http, port: 19740, targetPort: http}
---
# The page and the metrics have no password here, so only this namespace may reach them.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: rejuvenation-advisor
  labels:
    app.kubernetes.io/name: rejuvenation-advisor
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: rejuvenation-advisor
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {}
      ports:
        - port: http
