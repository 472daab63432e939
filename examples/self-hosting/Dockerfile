# UNTRIED: this image has not been built. Only its command is tested. See docs/guides/self-hosting.md.
# From a checkout: docker build -f examples/self-hosting/Dockerfile -t slantwise .
FROM node:24-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm ci --include=dev --ignore-scripts && npm pack --pack-destination /tmp

# workerd needs glibc, so Alpine will not do. It reads the system's certificates.
FROM node:24-bookworm-slim
COPY --from=build /tmp/slantwise-*.tgz /tmp/
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/* \
  && npm install --global /tmp/slantwise-*.tgz && rm /tmp/slantwise-*.tgz \
  && install -d -o node /var/lib/slantwise
COPY slantwise.json /etc/slantwise/slantwise.json
USER node
VOLUME /var/lib/slantwise
EXPOSE 8787 2101
CMD ["slantwise", "serve", "--live", "--config", "/etc/slantwise/slantwise.json", "--state", "/var/lib/slantwise", "--host", "0.0.0.0", "--port", "8787", "--rate-limit", "600", "--caster-port", "2101"]
