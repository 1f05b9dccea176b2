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
    && useradd --system --uid 10001 quantail \
    && install -d -o quantail /data /var/cache/quantail

USER quantail
WORKDIR /data
# The cache is per processor type: on another type, the first start compiles again.
RUN python -c "from quantail.warmup import warm_up; warm_up()"

EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/readyz')"]
ENTRYPOINT ["quantail"]
CMD ["serve", "--host", "0.0.0.0"]
