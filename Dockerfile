# Two images, which docs/install.md describes:
#
#   docker build -t omnihist .                                the official server, pgvector and omnihist
#   docker build -t omnihist-extension --target extension .   omnihist alone, for CloudNativePG
#
# "--build-arg POSTGRES=17" chooses another major version, and DEBIAN another release.

ARG POSTGRES=18
ARG DEBIAN=trixie

FROM postgres:$POSTGRES-$DEBIAN AS build
RUN apt-get update \
 && apt-get install -y --no-install-recommends \
    make gcc libc6-dev libicu-dev postgresql-server-dev-$PG_MAJOR
COPY . /omnihist
RUN make -s -C /omnihist -j"$(nproc)" install PG_CONFIG=/usr/lib/postgresql/$PG_MAJOR/bin/pg_config \
         DESTDIR=/staged pkglibdir=/lib datadir=/share

# CloudNativePG mounts this image, and has the server look in its /lib and /share.
FROM scratch AS extension
COPY --from=build /staged/ /
COPY LICENSE /licenses/omnihist/

FROM postgres:$POSTGRES-$DEBIAN AS server
RUN apt-get update \
 && apt-get install -y --no-install-recommends postgresql-$PG_MAJOR-pgvector \
 && rm -rf /var/lib/apt/lists/*
COPY --from=build /staged/lib/ /usr/lib/postgresql/$PG_MAJOR/lib/
COPY --from=build /staged/share/ /usr/share/postgresql/$PG_MAJOR/
COPY LICENSE /usr/share/doc/omnihist/
