# One server with an embedded store. It starts once there is a token: see docs/how-to/deploy.md.
name: gaitprint

services:
  server:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    ports: ["50051:50051", "8080:8080"]
    environment:
      GAITPRINT_HTTP_LISTEN: 0.0.0.0:8080
      GAITPRINT_REJECT_REPLAYS: "true" # in new galleries
    secrets: [server.pem, server.key]
    volumes:
      - store:/var/lib/gaitprint
      - cache:/var/cache/gaitprint
    tmpfs: ["/tmp:size=2g"] # large uploads
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ulimits:
      core: 0 # a core dump would hold walks
    init: true
    restart: unless-stopped
    stop_grace_period: 35s # drain_s, and some to spare

secrets:
  server.pem: { file: secrets/server.pem }
  server.key: { file: secrets/server.key }

volumes:
  store:
  cache:
