# From the repository's root: docker build -f deploy/Dockerfile -t graphsieve .

# This image already has the C toolchain, OpenSSL, zlib and libcurl that librdkafka is built with.
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo build --release --locked --features oidc --bin graphsieve \
    && cp target/release/graphsieve /usr/local/bin/

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl libcurl4 libssl3 zlib1g \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin graphsieve \
    && install -d -o graphsieve -g graphsieve /data
COPY --from=build /usr/local/bin/graphsieve /usr/local/bin/

# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
# Beyond loopback the service starts only with a token, or with anonymous access allowed.
ENV GRAPHSIEVE_LISTEN=0.0.0.0:7400
ENV GRAPHSIEVE_DATA_DIR=/data
VOLUME /data
EXPOSE 7400
HEALTHCHECK --interval=10s --start-period=10m \
    CMD ["curl", "--fail", "--silent", "http://127.0.0.1:7400/readyz"]
ENTRYPOINT ["graphsieve"]
CMD ["serve"]
