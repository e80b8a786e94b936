apiVersion: v1
kind: Service
metadata:
  name: gaitprint
spec:
  selector: { app.kubernetes.io/name: gaitprint }
  ports:
    - { name: tls-grpc, port: 50051, targetPort: grpc }
    - { name: https, port: 8080, targetPort: https }
---
# Metrics have neither TLS nor tokens. Probes come from the node, which a policy always admits.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: gaitprint
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: gaitprint }
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: grpc }, { port: https }]
    - ports: [{ port: metrics }]
      from:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: monitoring }
