FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/var/cache/quantail \
    QUANTAIL_REQUIRE_KEYS=true \
    QUANTAIL_DATABASE_URL=sqlite:////data/quantail.db

COPY pyproject.toml constraints.txt README.md /src/
COPY core /src/core
COPY app /src/app
COPY alembic /src/alembic
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src \
    && rm -r /src \
    && groupadd --gid 10001 quantail \
    && useradd --uid 10001 --gid 10001 quantail \
    && install -d -o quantail /data /var/cache/quantail

# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
# The cache is per processor type: on another type, the first start compiles again.
RUN python -m quantail.warmup

EXPOSE 8000
# http.client, unlike urllib, takes no proxy from the environment.
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["quantail"]
CMD ["serve", "--host", "0.0.0.0"]
