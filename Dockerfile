# The daemon in a container. docs/operating.md says how to run it.

FROM rust:1-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /usr/local

FROM debian:bookworm-slim
RUN useradd --system --uid 10001 dyft && install -d -o dyft /var/lib/dyft
COPY --from=build /usr/local/bin/dyft /usr/local/bin/dyft
USER 10001
VOLUME /var/lib/dyft
EXPOSE 8377
# The image has no curl, and bash can ask as well.
HEALTHCHECK --start-period=5m CMD ["bash", "-c", \
    "exec 3<>/dev/tcp/127.0.0.1/8377 && printf 'GET /readyz HTTP/1.0\\r\\n\\r\\n' >&3 && grep -q '^ok' <&3"]
# Options that follow the image's name are added to these.
ENTRYPOINT ["dyft", "serve", "--listen", "0.0.0.0:8377", "--state", "/var/lib/dyft"]
