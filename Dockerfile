# The first stage has a compiler, for systems that better-sqlite3 has no binary for.
FROM node:22-bookworm AS build
WORKDIR /opt/hyrax
COPY . .
RUN npm ci --include=dev && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
COPY --from=build /opt/hyrax/package.json /opt/hyrax/LICENSE /opt/hyrax/
COPY --from=build /opt/hyrax/node_modules /opt/hyrax/node_modules
COPY --from=build /opt/hyrax/dist /opt/hyrax/dist
# A new volume takes its owner from the folder that it is mounted on.
RUN ln -s /opt/hyrax/dist/cli/main.js /usr/local/bin/dfs && install -d -o node -g node -m 700 /data /secret
USER node
ENV DFS_DIR=/data DFS_HOST=0.0.0.0
ENTRYPOINT ["dfs"]
CMD ["--help"]
