# Names the Service and prefixes every other object.
# Default: the release's name, with "-signalbox" added unless it holds that word already.
fullnameOverride: ""

# One image runs both the operator and the gateway. None is published: build it with `make image`,
# then load it into your nodes, or push it to your registry and name that here.
image:
  repository: signalbox
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  # Secrets in the release's namespace that open the registry, as [{name: registry}].
  pullSecrets: []

crds:
  # Installs the CustomResourceDefinitions and upgrades them with the release. They outlive `helm uninstall`.
  # Turn it off if something else applies files/crds/, such as another release in the same cluster.
  enabled: true

# Limits the installation to these namespaces and its own. They must exist, and it gets Roles in them
# and no ClusterRole. Default: every namespace that no other release lists or is in. Helm refuses a
# release that has a namespace in common with another's list.
watchNamespaces: []

rbac:
  # Adds the three kinds to the built-in view, edit and admin roles, so that teams manage their own.
  # These are ClusterRoles, so a release with watchNamespaces leaves them out.
  aggregateRoles: true

admissionPolicy:
  # Two ValidatingAdmissionPolicies. One lets the operator change one annotation of a pod and nothing else.
  # The other stops a rollback or an Argo CD sync that would drop the counters or the ledger.
  # They are cluster-scoped: turn them off if you may create namespaced objects alone.
  enabled: true

# Namespaces with the same rights as the release's own, such as using the gateway's cloud identity
# and serving keyless requests. List only those whose editors you would trust with that identity.
trustedNamespaces: []

egress:
  # What every namespace may reach, beside public addresses and its own Services: CIDRs, addresses and host
  # names, such as [10.2.0.0/16, "llm.corp.example:8000", "*.corp.example"]. A name is allowed whatever it
  # resolves to, so list only names that no tenant controls. The resources of trusted namespaces reach anything.
  # A URL that comes in a request, such as a file's, reaches public addresses and this list alone.
  allow: []

providerChecks:
  # The operator calls each Provider to set its Reachable condition and to discover its models.
  # Turn it off where only the gateway's pods may reach providers; models must then be declared or catalogued.
  enabled: true

# Newer prices than the release's, in the format of genai-prices' data.json. Name one source, or none.
# A list that is broken or implausible is refused, and the last good prices hold. See docs/prices.md.
prices:
  # A ConfigMap in the release's namespace, with one key. A key that ends in .gz holds gzip.
  configMap: ""
  # A URL that the operator fetches. It stands in the pod's arguments, so put no secret in it.
  url: ""
  # How often the URL is fetched.
  interval: 1h
  # A list that multiplies or divides a rate by more than this is refused. 0 sets no limit.
  maxChange: 10

persistence:
  # Valkey and the ledger each get a volume, of the cluster's default storage class. Set it to false for a
  # throwaway install: spend, credit, usage and the audit trail are then lost whenever their pod is replaced.
  enabled: true

# For both programs: debug, info, warn or error. The gateway's line per request is at info.
logLevel: info

service:
  # ClusterIP, NodePort or LoadBalancer. The Service carries the data port alone.
  type: ClusterIP
  # Generated Secrets follow a change of port, but their workloads must restart to see it.
  port: 8080
  annotations: {}
  tls:
    # A kubernetes.io/tls Secret in the release's namespace, with which the port serves HTTPS alone. It must
    # cover <the Service>.<namespace>.svc. A renewal needs no restart. Sidecars and `helm test` trust its
    # ca.crt, if it has one; other callers must trust the issuer themselves. Default: plain HTTP.
    secretName: ""

# For callers outside the cluster. For ingress-nginx, the chart turns buffering off and sets the timeouts
# and the body limit, unless your annotations do. Set the same on any other controller, or streams stall.
ingress:
  enabled: false
  className: ""
  # At least one, such as llm.example.com.
  hosts: []
  # As in an Ingress's spec: [{secretName: llm-tls, hosts: [llm.example.com]}].
  tls: []
  annotations: {}

# The same through the Gateway API, whose CustomResourceDefinitions must be installed.
httpRoute:
  enabled: false
  # At least one, such as {name: public, namespace: gateways}.
  parentRefs: []
  hostnames: []
  # The longest request, a whole stream included. Keep it at or above your RoutingConfigs' timeouts.total.
  timeout: 30m
  annotations: {}

gateway:
  # With fewer than two, a lost node is an outage. Ignored with autoscaling.
  replicas: 2
  autoscaling:
    # A HorizontalPodAutoscaler owns the number of replicas. It needs metrics-server.
    enabled: false
    minReplicas: 2
    maxReplicas: 10
    # The mean CPU use per pod to aim for. A gateway works on one core, so stay well under 1.
    targetCpu: 600m
  podDisruptionBudget:
    enabled: true
    # How many pods a node drain may evict at a time: a number, or a percentage such as 25%.
    maxUnavailable: 1
  # A prefix for every data route, such as /llm, for an ingress that does not strip it.
  # Generated Secrets follow a change, but their workloads must restart to see it.
  basePath: ""
  cors:
    # Origins whose pages may call the gateway from a browser, such as https://app.example.com.
    origins: []
  # CIDRs of the proxies before the gateway, such as the ingress controller's pods. X-Forwarded-For counts
  # only from these. Whatever else has an address in them can pass for any caller, so keep them narrow.
  trustedProxies: []
  # A larger request body gets 413. Bodies are held in memory, so raise the memory limit with it.
  maxBodyBytes: 33554432
  # Past this many requests in flight, a pod answers 503 with Retry-After. One namespace gets seven eighths
  # of what the others leave. Default: 6 for each MiB of the memory limit, or 4 with service.tls.
  maxRequests: null
  # Likewise for the memory that bodies, answers and their copies take. Default: 40% of the memory limit.
  # Raising either without the memory limit lets a flood kill the pod.
  maxBufferedBytes: null
  # Seconds for which a stopping pod still takes new requests, while the nodes drop it from the Service.
  # Raise it if an external load balancer is slower than that.
  drainDelaySeconds: 5
  # Seconds for which it then lets open requests finish. Raise it if rollouts cut long streams.
  # The pod's terminationGracePeriodSeconds is the sum of the two, plus 5.
  drainTimeoutSeconds: 120
  # The JavaScript heap may take 60% of the memory limit; bodies and sockets live outside it.
  # There is no CPU limit, since throttling stalls every open stream.
  resources:
    requests:
      cpu: 100m
      memory: 192Mi
    limits:
      memory: 1Gi
  # More environment variables, in a container's format: HTTPS_PROXY and NO_PROXY, for instance.
  # A NODE_OPTIONS here replaces the chart's, and the heap limit with it.
  extraEnv: []
  serviceAccount:
    # Binds a cloud identity, as eks.amazonaws.com/role-arn or iam.gke.io/gcp-service-account do.
    annotations: {}
  # Azure's workload identity needs azure.workload.identity/use: "true" here.
  podLabels: {}
  podAnnotations: {}
  # Scheduling, as in a pod's spec.
  nodeSelector: {}
  tolerations: []
  affinity: {}
  # Default: the replicas prefer different nodes and zones.
  topologySpreadConstraints: []
  priorityClassName: ""

operator:
  # One leads and the others stand by. With none, gateways serve on, but no change reaches them.
  replicas: 2
  # Seconds after which a standby takes over from a leader that has died. One that stops hands over at once.
  # Raise it if a slow API server makes the leader change.
  leaseSeconds: 15
  # Seconds between readings of each key's spend. A key that has spent since costs one status write.
  # Raise it if thousands of keys are busy at once.
  spendSeconds: 30
  podDisruptionBudget:
    enabled: true
    maxUnavailable: 1
  # The JavaScript heap may take 75% of the memory limit. Use grows with the number of resources,
  # and a little with the number of Secrets in the cluster.
  resources:
    requests:
      cpu: 50m
      memory: 192Mi
    limits:
      memory: 512Mi
  # More environment variables, in a container's format. Its checks need the gateway's proxy variables too.
  extraEnv: []
  serviceAccount:
    annotations: {}
  podLabels: {}
  podAnnotations: {}
  # Scheduling, as in a pod's spec.
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []
  priorityClassName: ""

# One pod that keeps the ledger and the audit trail, and serves the admin API and the console.
# Requests never wait for it.
admin:
  # Off: no ledger, no admin API and no console.
  enabled: true
  tls:
    # A kubernetes.io/tls Secret in the release's namespace, for port 8443. A renewal needs no restart.
    # Default: the operator issues and renews one, in the Secret <fullname>-admin-tls.
    secretName: ""
  ledger:
    persistence:
      # A volume for the ledger's SQLite file. Default: persistence.enabled, unless postgresSecret is set.
      enabled: null
      # Default: the cluster's default class. It must be a block volume, not NFS. The claim outlives `helm uninstall`.
      storageClassName: ""
      # A million requests take about 1 GB, without bodies.
      size: 20Gi
    # PostgreSQL in place of SQLite: a Secret in the release's namespace with a postgres:// URL.
    postgresSecret: {name: "", key: url}
    # A Secret with the PEM certificates of a private CA, by which that PostgreSQL is verified.
    caSecret: {name: "", key: ca.crt}
    # The size at which the oldest bodies and records are deleted early, such as 100Gi. Default: 90% of the volume.
    # PostgreSQL does not tell the size of its disk, so set this to about 70% of it.
    maxSize: ""
    # Days for which single requests are kept. Daily usage and the audit trail are kept for ever.
    retentionDays: 90
    # Days for which the bodies that a RoutingConfig captures are kept.
    bodyRetentionDays: 7
    # How much of the store the records may take while they wait for this pod, compressed. Past it, gateways
    # hold what they can in memory, and then drop and count. Keep it well under the store's maxmemory.
    streamBytes: 67108864
  # Signing in to the console with the API server's own OIDC issuer. Without it, users paste a token.
  oidc:
    # As the API server has them. Register the console's address with the client, as a redirect URI.
    issuer: ""
    clientId: ""
    # Add what your RBAC's claims need, often groups.
    scope: openid email profile
    # For an issuer that has no public clients: a Secret in the release's namespace.
    clientSecret: {name: "", key: clientSecret}
  # The gateway's address in the console's client settings, such as https://llm.example.com.
  # Default: its Service's.
  publicGatewayUrl: ""
  # The JavaScript heap may take half of the memory limit.
  resources:
    requests:
      cpu: 50m
      memory: 192Mi
    limits:
      memory: 768Mi
  # More environment variables, in a container's format.
  extraEnv: []
  serviceAccount:
    annotations: {}
  podLabels: {}
  podAnnotations: {}
  # Scheduling, as in a pod's spec.
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""

# The pods share their counters through Valkey or Redis. With no URL here, the chart runs the Valkey below.
store:
  # Your own: redis://HOST:6379/0, rediss:// for TLS, redis+sentinel://HOST,HOST/PRIMARY or
  # redis+cluster://HOST,HOST. It must hold no password, and the server's maxmemory-policy must be noeviction.
  url: ""
  # In place of url, a Secret in the release's namespace with the whole URL, which may hold the password.
  # Pods must restart to see a change.
  urlSecret: {name: "", key: url}
  # A Secret with its password. Pods follow a change by themselves.
  passwordSecret: {name: "", key: password}
  # A Secret with the PEM certificates of a private CA.
  caSecret: {name: "", key: ca.crt}
  # How long a request may wait for the store before its pod enforces the limits alone.
  timeout: 1s

# One pod, with a password that the operator makes. Changing any of these values replaces the pod.
valkey:
  image:
    repository: valkey/valkey
    tag: "9.1.0"
    pullPolicy: IfNotPresent
  persistence:
    # A volume for the counters. Default: persistence.enabled.
    enabled: null
    # Default: the cluster's default class. The claim outlives `helm uninstall`.
    storageClassName: ""
    size: 2Gi
  # Data may take half of the memory limit; the rest is for rewriting the append-only file.
  # Nothing is evicted: a full Valkey refuses writes, which gateways treat as an outage.
  resources:
    requests:
      cpu: 50m
      memory: 128Mi
    limits:
      memory: 1Gi
  podLabels: {}
  podAnnotations: {}
  # Scheduling, as in a pod's spec.
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""

# Where uploads to /v1/files are kept, for the RoutingConfigs that set spec.files.
files:
  # With no bucket they are kept in the store, up to this many bytes in all and half of it for one namespace.
  # Keep it well under the store's memory, which counters need too.
  storeBytes: 67108864
  # What one namespace may keep, in a bucket too, whatever quotas its own RoutingConfigs set.
  namespaceBytes: 10737418240
  s3:
    # https://BUCKET.s3.REGION.amazonaws.com or https://HOST/BUCKET, and then any /PREFIX.
    # Files that were kept elsewhere before a change are not moved.
    url: ""
    region: us-east-1
    # A Secret in the release's namespace with an access key. With none, the pod's AWS identity is used.
    # Pods must restart to see a change.
    credentialsSecret: {name: "", accessKeyIdKey: accessKeyId, secretAccessKeyKey: secretAccessKey}

# For pods with the label signalbox.dev/sidecar. A change reaches those that are created after it.
sidecar:
  webhook:
    # Adds the sidecar when such a pod is created. Without it, use `signalbox inject`.
    # It needs cluster-scoped objects, so the default is true unless watchNamespaces is set.
    enabled: null
    # The API server must reach the operator's pods on this port, which a private GKE cluster's firewall blocks.
    port: 9443
    certManager:
      # Has cert-manager issue the webhook's certificate, in place of the operator.
      enabled: false
  # For requests, on the pod's loopback address. Change it if applications use it.
  port: 17480
  # For probes and metrics, on the pod's address.
  adminPort: 17490
  # The JavaScript heap may take 60% of the memory limit.
  resources:
    requests:
      cpu: 20m
      memory: 96Mi
    limits:
      memory: 512Mi
  # More environment variables, in a container's format. Whoever can read the pod can read them.
  extraEnv: []
  # Secrets that open the image's registry, as [{name: registry}]. They must be in each pod's own namespace.
  imagePullSecrets: []

podSecurity:
  # The user and group of both programs. Set it to null where the platform assigns them, as OpenShift does.
  runAsUser: 65532

metrics:
  # Puts the prometheus.io/scrape, port and path annotations on the gateway's and the operator's pods.
  # Default: true unless serviceMonitor is enabled, so that no Prometheus counts everything twice.
  scrapeAnnotations: null
  dashboard:
    # A ConfigMap with the Grafana dashboard, for the sidecar of Grafana's chart to load.
    enabled: false
    # Where that sidecar looks. Empty: this release's namespace.
    namespace: ""
    # What it selects ConfigMaps by.
    labels: {grafana_dashboard: "1"}
    # Such as the one that names its folder in Grafana.
    annotations: {}
  prometheusRule:
    # Alerting rules. Needs the Prometheus Operator's CustomResourceDefinitions.
    enabled: false
    # What your Prometheus selects PrometheusRules by, often {release: <its release's name>}.
    labels: {}
    # Rules to leave out, such as SignalboxUnpricedModel.
    disabled: []
  podMonitor:
    # Scrapes the sidecars. Needs the Prometheus Operator's CustomResourceDefinitions.
    enabled: false
    # What your Prometheus selects PodMonitors by.
    labels: {}
    interval: 30s
  serviceMonitor:
    # Needs the Prometheus Operator's CustomResourceDefinitions.
    enabled: false
    # What your Prometheus selects ServiceMonitors by, often {release: <its release's name>}.
    labels: {}
    interval: 30s

networkPolicy:
  # Closes the gateway's admin port (9090), whose metrics name every tenant, to all but the operator
  # and the scrapers below, and the operator's port to all but the scrapers. Egress is not restricted.
  enabled: true
  # NetworkPolicy peers that may reach the data port, your ingress controller among them. Default: everyone.
  clients: []
  # NetworkPolicy peers that may reach the admin ports. The default admits the namespaces in which Prometheus is
  # usually installed. Name yours in their place. A pod's label proves nothing, since its creator chooses it.
  # The release's notes warn of a Prometheus that this shuts out.
  scrapers:
    - namespaceSelector:
        matchExpressions:
          - key: kubernetes.io/metadata.name
            operator: In
            values: [monitoring, prometheus, kube-prometheus-stack]
