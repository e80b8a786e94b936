# From the repository's root: docker build --file deploy/Dockerfile --tag gaitprint .

FROM python:3.11-slim AS build
COPY pyproject.toml README.md LICENSE /src/
COPY gaitprint /src/gaitprint/
COPY migrations /src/migrations/
COPY plugins /src/plugins/
RUN python -m venv /opt/gaitprint \
    && /opt/gaitprint/bin/pip install --no-cache-dir "/src[postgres,cluster]"

FROM python:3.11-slim
RUN groupadd --gid 10001 gaitprint \
    && useradd --uid 10001 --gid 10001 --home-dir /nonexistent --shell /usr/sbin/nologin gaitprint \
    && install --directory --owner 10001 --group 10001 --mode 700 \
        /var/lib/gaitprint /var/cache/gaitprint
COPY --from=build /opt/gaitprint /opt/gaitprint
COPY deploy/healthcheck.py /usr/local/lib/healthcheck.py

# numba cannot write beside the installed code, and without a cache it compiles at every start.
ENV PATH=/opt/gaitprint/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/gaitprint \
    GAITPRINT_HOME=/var/lib/gaitprint \
    GAITPRINT_LISTEN=0.0.0.0:50051 \
    GAITPRINT_HEALTH_LISTEN=127.0.0.1:50052 \
    GAITPRINT_TLS_CERT=/run/secrets/server.pem \
    GAITPRINT_TLS_KEY=/run/secrets/server.key

USER 10001:10001
VOLUME ["/var/lib/gaitprint", "/var/cache/gaitprint"]
EXPOSE 50051 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=5m CMD ["python", "/usr/local/lib/healthcheck.py"]
ENTRYPOINT ["gaitprint"]
CMD ["serve"]
