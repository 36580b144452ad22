# Only for a fleet that evicts. Apply this in each namespace whose pods the advisor may evict.
# It cannot list, change or delete anything, so it has no way around a disruption budget.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: rejuvenation-advisor
  labels:
    app.kubernetes.io/name: rejuvenation-advisor
rules:
  - apiGroups: [""]
    resources: [pods/eviction]
    verbs: [create]
  # The pod's UID, owner and state, and whether it or this namespace has opted in.
  - apiGroups: [""]
    resources: [pods, namespaces]
    verbs: [get]
  # Whether something will replace the pod, and whether its replicas are ready.
  - apiGroups: [apps]
    resources: [deployments, replicasets, statefulsets, daemonsets]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: rejuvenation-advisor
  labels:
    app.kubernetes.io/name: rejuvenation-advisor
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: rejuvenation-advisor
subjects:
  - kind: ServiceAccount
    name: rejuvenation-advisor
    # Where the advisor runs.
    namespace: monitoring
