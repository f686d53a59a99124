# Not built in CI, which has no Docker engine. docs/deploying.md says how to run it.
FROM rust:1-bookworm AS build
RUN rustup target add wasm32-unknown-unknown
WORKDIR /source
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates \
  && rm -rf /var/lib/apt/lists/* \
  && install -d -o 10001 -g 10001 -m 700 /var/lib/postern
COPY --from=build /source/target/release/postern /usr/local/bin/postern
USER 10001:10001
# A postern.toml that is mounted here is read without --config.
WORKDIR /etc/postern
ENV POSTERN_LISTEN=0.0.0.0:8080 POSTERN_DATA_DIR=/var/lib/postern
VOLUME /var/lib/postern
EXPOSE 8080
ENTRYPOINT ["postern"]
CMD ["serve"]
