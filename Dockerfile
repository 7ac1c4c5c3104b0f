ARG NODE_IMAGE=node:24-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM ${NODE_IMAGE}
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/package.json ./
COPY --from=build /app/bin bin
COPY --from=build /app/dist dist
COPY --from=build /app/gdb-scripts gdb-scripts
COPY --from=build /app/templates templates
COPY --from=build /app/examples/vscode examples/vscode
COPY --from=build /app/examples/demo/demo.elf examples/demo/
# A number, so that Kubernetes can tell that it is not root. It is the Node images' user `node`.
USER 1000:1000
# The service refuses to start like this without TX39_TOKEN or TX39_TOKEN_FILE.
ENV TX39_HOST=0.0.0.0 TX39_WS_PORT=8080 TX39_TCP=false TX39_ISOLATE=true
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=5s --start-period=5s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:' + process.env.TX39_WS_PORT + '/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
# With no shell in between, SIGTERM reaches the service.
ENTRYPOINT ["node", "/app/bin/tx39.js"]
CMD ["serve"]
