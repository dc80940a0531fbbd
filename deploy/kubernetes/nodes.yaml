# Kafka holds the collection. A node's volume keeps only segments, which spare the heap and make a restart quick.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: graphsieve
spec:
  serviceName: graphsieve-nodes
  replicas: 3
  # Started one at a time, the first node would restore every shard.
  podManagementPolicy: Parallel
  minReadySeconds: 15
  selector:
    matchLabels:
      app.kubernetes.io/name: graphsieve
  template:
    metadata:
      labels:
        app.kubernetes.io/name: graphsieve
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "7400"
    spec:
      automountServiceAccountToken: false
      # The variables that describe a service named graphsieve would look like settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 90
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: graphsieve
      containers:
        - name: graphsieve
          image: graphsieve
          args: [serve]
          env:
            - name: GRAPHSIEVE_CONFIG
              value: /etc/graphsieve/graphsieve.toml
            - name: GRAPHSIEVE_ACCESS_READ_TOKEN
              valueFrom:
                secretKeyRef: {name: graphsieve-tokens, key: read}
            - name: GRAPHSIEVE_ACCESS_WRITE_TOKEN
              valueFrom:
                secretKeyRef: {name: graphsieve-tokens, key: write}
          ports:
            - name: http
              containerPort: 7400
          # /healthz answers during a restore, so a long one is not taken for a hang.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            # Lets the service stop sending requests here before the node stops taking them.
            preStop:
              exec:
                command: [sleep, "5"]
          resources:
            requests: {cpu: "4", memory: 4Gi}
            # Leave room for two copies of the shards, and for those of a node that fails.
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: scratch, mountPath: /tmp}
            - {name: settings, mountPath: /etc/graphsieve, readOnly: true}
      volumes:
        - name: scratch
          emptyDir: {}
        - name: settings
          configMap: {name: graphsieve}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: graphsieve
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: graphsieve
