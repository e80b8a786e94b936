apiVersion: apps/v1
kind: Deployment
metadata:
  name: gaitprint
spec:
  replicas: 2
  selector:
    matchLabels: &labels { app.kubernetes.io/name: gaitprint }
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would set variables that start with GAITPRINT_
      terminationGracePeriodSeconds: 40 # the pause below, drain_s, and some to spare
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: *labels }
      containers:
        - name: server
          image: gaitprint
          envFrom:
            - secretRef: { name: gaitprint-store }
          env:
            # Named singly too, so that without them a pod does not start on a store of its own.
            - name: GAITPRINT_CATALOG_URL
              valueFrom:
                secretKeyRef: { name: gaitprint-store, key: GAITPRINT_CATALOG_URL }
            - name: GAITPRINT_LAKE_URL
              valueFrom:
                secretKeyRef: { name: gaitprint-store, key: GAITPRINT_LAKE_URL }
            - { name: GAITPRINT_TLS_CERT, value: /etc/gaitprint/tls.crt }
            - { name: GAITPRINT_TLS_KEY, value: /etc/gaitprint/tls.key }
            - { name: GAITPRINT_HTTP_LISTEN, value: "0.0.0.0:8080" }
            - { name: GAITPRINT_HEALTH_LISTEN, value: "0.0.0.0:50052" }
            - { name: GAITPRINT_METRICS_LISTEN, value: "0.0.0.0:9464" }
            - { name: GAITPRINT_REJECT_REPLAYS, value: "true" } # in new galleries
            - { name: GAITPRINT_MAX_UPLOAD_BYTES, value: "268435456" }
          ports:
            - { name: grpc, containerPort: 50051 }
            - { name: https, containerPort: 8080 }
            - { name: metrics, containerPort: 9464 }
          # The probes speak no TLS, so they use a port that offers health alone.
          startupProbe:
            grpc: { port: 50052, service: liveness }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 120
          readinessProbe:
            grpc: { port: 50052 }
            timeoutSeconds: 5
          livenessProbe:
            grpc: { port: 50052, service: liveness }
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            preStop: # lets the Service stop sending new connections first
              exec: { command: [sleep, "5"] }
          resources:
            requests: { cpu: "1", memory: 1Gi }
            limits: { memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tls, mountPath: /etc/gaitprint, readOnly: true }
            - { name: cache, mountPath: /var/cache/gaitprint }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: tls, secret: { secretName: gaitprint-tls, defaultMode: 0440 } }
        - { name: cache, emptyDir: { sizeLimit: 256Mi } }
        - { name: tmp, emptyDir: { sizeLimit: 16Gi } }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: gaitprint
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: gaitprint }
