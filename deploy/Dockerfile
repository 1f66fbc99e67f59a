FROM node:20.19.5-bookworm-slim AS build
WORKDIR /source
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm pack --pack-destination /tmp

FROM node:20.19.5-bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/*
WORKDIR /app
COPY --from=build /tmp/headrace-*.tgz /tmp/
RUN npm install /tmp/headrace-*.tgz && rm /tmp/headrace-*.tgz && install -d -o node -g node /data /cache
ENV PATH=/app/node_modules/.bin:$PATH HEADRACE_HOME=/data HEADRACE_CACHE=/cache HEADRACE_DOWNLOAD=official UV_THREADPOOL_SIZE=32
USER node
# Fetched now, so that a container needs no download when it starts.
RUN node --input-type=module -e " \
    import { findExtension } from '/app/node_modules/headrace/dist/engine/binaries/extensions.js'; \
    for (const name of ['ducklake', 'postgres_scanner', 'mysql_scanner', 'sqlite_scanner', 'httpfs', 'excel']) await findExtension(name);"
ENTRYPOINT ["headrace"]
CMD ["worker"]
