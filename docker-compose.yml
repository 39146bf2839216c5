# A master and three nodes. docs/deployment.md says how to use them from the host.
#
# A node has one address for everybody. Between the containers, a name under .localhost is an alias
# on their network. On the host it means loopback, where the node's port is published.
x-server: &server
  build: .
  init: true
  restart: unless-stopped

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 12

x-node: &node
  <<: *server
  command: [datanode]
  depends_on:
    namenode:
      condition: service_healthy
  healthcheck:
    <<: *health
    test:
      - CMD
      - node
      - --eval
      - fetch('http://127.0.0.1:' + process.env.DFS_PORT + '/health/ready').then(({ ok }) => process.exit(Number(!ok)))

x-node-environment: &node-environment
  DFS_NAMENODE: http://namenode:9870
  DFS_TOKEN_FILE: /secret/secret
  DFS_SLOTS: "2"

services:
  namenode:
    <<: *server
    command: [namenode]
    environment:
      # It is made at the first start.
      DFS_TOKEN_FILE: /secret/secret
      # Not every WebHDFS client knows what .localhost means.
      DFS_WEBHDFS_PROXY: "true"
    ports: ["127.0.0.1:9870:9870"]
    volumes: ["namenode:/data", "secret:/secret"]
    healthcheck:
      <<: *health
      test:
        - CMD
        - node
        - --eval
        - fetch('http://127.0.0.1:9870/health').then(({ ok }) => process.exit(Number(!ok)))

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
  datanode-1:
  datanode-2:
  datanode-3:
