# Three masters and three nodes. docs/deployment.md says how to use them from the host.
#
# Each server has one address for everybody. Between the containers, a name under .localhost is an
# alias on their network. On the host it means loopback, where the server's port is published.
#
# The volumes have the names that docker-compose.yml gives them, so that its cluster can grow into this.
x-server: &server
  build: .
  init: true
  restart: unless-stopped

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 12

x-master: &master
  <<: *server
  command: [namenode]
  depends_on:
    secret:
      condition: service_completed_successfully
  # Only the leader is ready, so this asks whether the master is up.
  healthcheck:
    <<: *health
    test:
      - CMD
      - node
      - --eval
      - fetch('http://127.0.0.1:' + process.env.DFS_PORT + '/health').then(({ ok }) => process.exit(Number(!ok)))

x-master-environment: &master-environment
  DFS_PEERS: &masters http://namenode.localhost:9870,http://namenode-2.localhost:9880,http://namenode-3.localhost:9890
  DFS_TOKEN_FILE: /secret/secret
  # Not every WebHDFS client knows what .localhost means, or can look for the leader.
  DFS_WEBHDFS_PROXY: "true"

x-node: &node
  <<: *server
  command: [datanode]
  depends_on:
    secret:
      condition: service_completed_successfully
  healthcheck:
    <<: *health
    test:
      - CMD
      - node
      - --eval
      - fetch('http://127.0.0.1:' + process.env.DFS_PORT + '/health/ready').then(({ ok }) => process.exit(Number(!ok)))

x-node-environment: &node-environment
  DFS_NAMENODE: *masters
  DFS_TOKEN_FILE: /secret/secret
  DFS_SLOTS: "2"

services:
  # Makes the secret that all share, unless there is one, and ends.
  secret:
    build: .
    entrypoint: [node, --eval]
    command:
      - |
        const file = process.env.DFS_TOKEN_FILE;
        const secret = require('node:crypto').randomBytes(32).toString('hex');
        if (!fs.existsSync(file)) fs.writeFileSync(file, secret + '\n', { mode: 0o600, flush: true });
    environment:
      DFS_TOKEN_FILE: /secret/secret
    volumes: ["secret:/secret"]

  namenode:
    <<: *master
    environment:
      <<: *master-environment
      DFS_PORT: "9870"
      DFS_ADVERTISE: http://namenode.localhost:9870
    networks:
      default:
        aliases: [namenode.localhost]
    ports: ["127.0.0.1:9870:9870"]
    volumes: ["namenode:/data", "secret:/secret:ro"]

  namenode-2:
    <<: *master
    environment:
      <<: *master-environment
      DFS_PORT: "9880"
      DFS_ADVERTISE: http://namenode-2.localhost:9880
    networks:
      default:
        aliases: [namenode-2.localhost]
    ports: ["127.0.0.1:9880:9880"]
    volumes: ["namenode-2:/data", "secret:/secret:ro"]

  namenode-3:
    <<: *master
    environment:
      <<: *master-environment
      DFS_PORT: "9890"
      DFS_ADVERTISE: http://namenode-3.localhost:9890
    networks:
      default:
        aliases: [namenode-3.localhost]
    ports: ["127.0.0.1:9890:9890"]
    volumes: ["namenode-3:/data", "secret:/secret:ro"]

  datanode-1:
    <<: *node
    hostname: datanode-1
    environment:
      <<: *node-environment
      DFS_PORT: "9871"
      DFS_ADVERTISE: http://datanode-1.localhost:9871
    networks:
      default:
        aliases: [datanode-1.localhost]
    ports: ["127.0.0.1:9871:9871"]
    volumes: ["datanode-1:/data", "secret:/secret:ro"]

  datanode-2:
    <<: *node
    hostname: datanode-2
    environment:
      <<: *node-environment
      DFS_PORT: "9872"
      DFS_ADVERTISE: http://datanode-2.localhost:9872
    networks:
      default:
        aliases: [datanode-2.localhost]
    ports: ["127.0.0.1:9872:9872"]
    volumes: ["datanode-2:/data", "secret:/secret:ro"]

  datanode-3:
    <<: *node
    hostname: datanode-3
    environment:
      <<: *node-environment
      DFS_PORT: "9873"
      DFS_ADVERTISE: http://datanode-3.localhost:9873
    networks:
      default:
        aliases: [datanode-3.localhost]
    ports: ["127.0.0.1:9873:9873"]
    volumes: ["datanode-3:/data", "secret:/secret:ro"]

volumes:
  secret:
  namenode:
  namenode-2:
  namenode-3:
  datanode-1:
  datanode-2:
  datanode-3:
