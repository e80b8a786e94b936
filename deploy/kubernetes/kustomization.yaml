# Servers on your own PostgreSQL and S3. docs/how-to/deploy.md makes the secrets and the first token.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: gaitprint

resources:
  - admin.yaml
  - network.yaml
  - server.yaml

images:
  - name: gaitprint
    newName: registry.example.org/gaitprint
    newTag: 0.2.0
