FROM python:3.11.13-slim-bookworm AS base
ENV PATH=/opt/bondbridge/venv/bin:$PATH

FROM base AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /opt/bondbridge/source
COPY requirements.txt ./
RUN python -m venv /opt/bondbridge/venv
RUN pip install --only-binary :all: --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY engine engine
COPY workers workers
COPY app app
COPY bondbridge bondbridge
RUN pip install --no-deps . && pip check

FROM base
COPY --from=build /opt/bondbridge/venv /opt/bondbridge/venv
# Its mode is whatever the host's umask gave it, so it must be this user's own.
COPY --chown=10001 docker/worker_health.py /opt/bondbridge/
RUN useradd --uid 10001 --create-home --home-dir /var/lib/bondbridge bondbridge
USER 10001
WORKDIR /var/lib/bondbridge
# numba reads its cache only from a folder that it can write to. On a processor unlike the
# builder's, a worker compiles once more as it starts.
ENV BONDBRIDGE_KERNEL_DIR=/var/lib/bondbridge/kernels BONDBRIDGE_HOST=0.0.0.0 PYTHONUNBUFFERED=1
RUN bondbridge compile
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD python -c "import os, urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:%s/healthz' % os.getenv('BONDBRIDGE_PORT', 8000))"
ENTRYPOINT ["bondbridge"]
CMD ["serve"]
