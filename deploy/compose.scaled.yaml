# Two servers, PostgreSQL and a Dask cluster, with TLS between them all: see docs/how-to/deploy.md.
# The lake is a shared volume, unless secrets/lake.env names an S3 bucket.
name: gaitprint-scaled

x-node: &node
  extends: { file: compose.yaml, service: server }
  env_file:
    - secrets/catalog.env
    - { path: secrets/lake.env, required: false }

x-server: &server
  <<: *node
  environment:
    GAITPRINT_CATALOG_URL: postgresql://gaitprint@catalog:5432/gaitprint?sslmode=verify-full&sslrootcert=/run/secrets/catalog.pem
    GAITPRINT_SCHEDULER: tls://scheduler:8786
    GAITPRINT_SCHEDULER_TLS_CA: /run/secrets/cluster.pem
    GAITPRINT_SCHEDULER_TLS_CERT: /run/secrets/cluster.pem
    GAITPRINT_SCHEDULER_TLS_KEY: /run/secrets/cluster.key
  secrets: [catalog.pem, cluster.pem, cluster.key]
  depends_on:
    catalog: { condition: service_healthy }

x-dask: &dask
  <<: *node
  entrypoint: [dask]
  healthcheck: { disable: true }

services:
  server-1:
    <<: *server

  server-2:
    <<: *server
    ports: !override ["50061:50051", "8081:8080"]

  scheduler:
    <<: *dask
    command: >-
      scheduler --host tls://scheduler:8786
      --no-dashboard --dashboard-address 127.0.0.1:0
      --tls-ca-file /run/secrets/cluster.pem
      --tls-cert /run/secrets/cluster.pem --tls-key /run/secrets/cluster.key
    env_file: !reset []
    ports: !reset []
    volumes: !reset []
    secrets: !override [cluster.pem, cluster.key]

  worker:
    <<: *dask
    command: >-
      worker tls://scheduler:8786 --nthreads 1
      --no-dashboard --dashboard-address 127.0.0.1:0
      --tls-ca-file /run/secrets/cluster.pem
      --tls-cert /run/secrets/cluster.pem --tls-key /run/secrets/cluster.key
    scale: 2
    ports: !reset []
    secrets: !override [catalog.pem, cluster.pem, cluster.key]
    depends_on: [scheduler]

  catalog:
    image: postgres:15
    # PostgreSQL insists on owning its key.
    entrypoint:
      - sh
      - -ec
      - |
        install --owner postgres --mode 600 /run/secrets/catalog.key /tmp/catalog.key
        exec docker-entrypoint.sh postgres -c ssl=on \
          -c ssl_cert_file=/run/secrets/catalog.pem -c ssl_key_file=/tmp/catalog.key
    env_file: [secrets/catalog.env]
    environment:
      POSTGRES_USER: gaitprint
    secrets: [catalog.pem, catalog.key]
    volumes: ["catalog:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, gaitprint]
      interval: 5s
      start_period: 1m
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

secrets:
  server.pem: { file: secrets/server.pem }
  server.key: { file: secrets/server.key }
  catalog.pem: { file: secrets/catalog.pem }
  catalog.key: { file: secrets/catalog.key }
  cluster.pem: { file: secrets/cluster.pem }
  cluster.key: { file: secrets/cluster.key }

volumes:
  store:
  cache:
  catalog:
