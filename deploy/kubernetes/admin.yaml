# An idle pod for the commands that open the store itself, such as the first `token create`.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: gaitprint-admin
spec:
  selector:
    matchLabels: &labels { app.kubernetes.io/name: gaitprint-admin }
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 1
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: admin
          image: gaitprint
          command: [sleep, infinity]
          envFrom:
            - secretRef: { name: gaitprint-store }
          resources:
            requests: { cpu: 10m, memory: 16Mi }
            limits: { memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: cache, mountPath: /var/cache/gaitprint }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: cache, emptyDir: {} }
        - { name: tmp, emptyDir: {} }
