# NOT BUILT OR TESTED: the project's CI has no Docker engine. From the repository's root:
#   docker build -f deploy/Dockerfile -t namedial .
# pjsua2 has Linux wheels only for x86-64, and up to Python 3.12.

FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/namedial && /opt/namedial/bin/pip install --no-cache-dir '/source[postgresql]'

FROM python:3.12-slim
COPY --from=build /opt/namedial /opt/namedial
RUN useradd --system --uid 5060 --home-dir /var/lib/namedial namedial \
    && install -d -o namedial -m 700 /var/lib/namedial
ENV PATH=/opt/namedial/bin:$PATH \
    XDG_DATA_HOME=/var/lib \
    NAMEDIAL_CACHE=/var/lib/namedial/cache \
    HF_HOME=/var/lib/namedial/cache/huggingface
USER namedial
WORKDIR /var/lib/namedial
VOLUME /var/lib/namedial
ENTRYPOINT ["namedial"]
CMD ["serve"]
