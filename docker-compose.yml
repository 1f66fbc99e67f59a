# Headrace on separate services. Run `node deploy/write-env.js` once first; docs/deployment.md has the rest.
x-health: &health
  interval: 5s
  timeout: 5s
  retries: 60

x-settings: &settings
  DATABASE_URL: postgresql://headrace:${POSTGRES_PASSWORD:?run node deploy/write-env.js}@postgres:5432/headrace
  TEMPORAL_ADDRESS: temporal:7233
  TEMPORAL_UI_URL: http://localhost:8233
  KAFKA_BROKERS: kafka:9092
  HEADRACE_LAKE: s3://headrace/lake
  HEADRACE_WEBHOOK_URL: ${HEADRACE_WEBHOOK_URL:-}
  AWS_ENDPOINT_URL: http://s3:8333
  AWS_ACCESS_KEY_ID: headrace
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?run node deploy/write-env.js}

x-headrace: &headrace
  build: { context: ., dockerfile: deploy/Dockerfile }
  init: true
  restart: unless-stopped
  depends_on:
    postgres: { condition: service_healthy }
    temporal: { condition: service_healthy }
    kafka: { condition: service_healthy }
    bucket: { condition: service_completed_successfully }

services:
  postgres:
    image: postgres:17.6
    restart: unless-stopped
    command: [postgres, -c, max_connections=300, -c, shared_buffers=512MB, -c, max_wal_size=4GB, -c, lc_messages=C]
    shm_size: 1g
    environment:
      POSTGRES_USER: headrace
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run node deploy/write-env.js}
      POSTGRES_INITDB_ARGS: --encoding=UTF8 --locale=C
    ports: ['127.0.0.1:5439:5432']
    volumes: ['postgres:/var/lib/postgresql/data']
    healthcheck: { <<: *health, test: [CMD, pg_isready, -h, 127.0.0.1, -U, headrace] }

  temporal-postgres:
    image: postgres:17.6
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: ${TEMPORAL_POSTGRES_PASSWORD:?run node deploy/write-env.js}
    volumes: ['temporal:/var/lib/postgresql/data']
    healthcheck: { <<: *health, test: [CMD, pg_isready, -h, 127.0.0.1, -U, temporal] }

  temporal:
    image: temporalio/auto-setup:1.28.1
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: '5432'
      POSTGRES_SEEDS: temporal-postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${TEMPORAL_POSTGRES_PASSWORD:?run node deploy/write-env.js}
      TEMPORAL_ADDRESS: temporal:7233
      DEFAULT_NAMESPACE_RETENTION: 720h
    ports: ['127.0.0.1:7233:7233']
    depends_on:
      temporal-postgres: { condition: service_healthy }
    healthcheck: { <<: *health, test: [CMD, temporal, operator, namespace, describe, --namespace, default] }

  temporal-ui:
    image: temporalio/ui:2.39.0
    restart: unless-stopped
    environment: { TEMPORAL_ADDRESS: 'temporal:7233' }
    ports: ['127.0.0.1:8233:8080']
    depends_on:
      temporal: { condition: service_healthy }
    healthcheck: { <<: *health, test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8080'] }

  kafka:
    image: apache/kafka:4.0.0
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: '1'
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:9092,HOST://:9094,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:9092,HOST://127.0.0.1:9094
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: '1'
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: '1'
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: '1'
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: '0'
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ['127.0.0.1:9094:9094']
    volumes: ['kafka:/var/lib/kafka/data']
    healthcheck:
      {
        <<: *health,
        timeout: 20s,
        interval: 20s,
        test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, 'localhost:9092', --list],
      }

  s3:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    entrypoint: [sh, /start-s3.sh]
    environment:
      S3_SECRET_KEY: ${S3_SECRET_KEY:?run node deploy/write-env.js}
    ports: ['127.0.0.1:8333:8333']
    volumes: ['s3:/data', './deploy/start-s3.sh:/start-s3.sh:ro']
    healthcheck: { <<: *health, test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8333/status'] }

  bucket:
    image: chrislusf/seaweedfs:4.18
    entrypoint: [sh, -c, 'echo s3.bucket.create -name headrace | weed shell -master=s3:9333']
    depends_on:
      s3: { condition: service_healthy }

  worker:
    <<: *headrace
    command: [worker]
    # Not .env, which also has the API's tokens and the other services' passwords.
    env_file: [connectors.env]
    environment: *settings
    stop_grace_period: 30s

  api:
    <<: *headrace
    command: [api]
    environment:
      <<: *settings
      HEADRACE_HOST: 0.0.0.0
      HEADRACE_PORT: '4100'
      HEADRACE_TOKEN: ${HEADRACE_TOKEN:?run node deploy/write-env.js}
      HEADRACE_READ_TOKEN: ${HEADRACE_READ_TOKEN:?run node deploy/write-env.js}
    ports: ['127.0.0.1:4100:4100']
    healthcheck:
      {
        <<: *health,
        test: [CMD, node, -e, "fetch('http://127.0.0.1:4100/health').then(({ ok }) => process.exit(ok ? 0 : 1))"],
      }

  bi-role:
    <<: *headrace
    restart: 'no'
    command: [bi]
    # It prints the role's password, which has no place in a log.
    logging: { driver: none }
    environment:
      <<: *settings
      HEADRACE_BI_PASSWORD: ${HEADRACE_BI_PASSWORD:?run node deploy/write-env.js}

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run node deploy/write-env.js}
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
      HEADRACE_BI_HOST: postgres:5432
      HEADRACE_BI_DATABASE: headrace
      HEADRACE_BI_USER: headrace_bi
      HEADRACE_BI_PASSWORD: ${HEADRACE_BI_PASSWORD:?run node deploy/write-env.js}
    ports: ['127.0.0.1:3000:3000']
    volumes: ['grafana:/var/lib/grafana', './deploy/grafana/provisioning:/etc/grafana/provisioning:ro']
    depends_on:
      bi-role: { condition: service_completed_successfully }
    healthcheck: { <<: *health, test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:3000/api/health'] }

volumes:
  postgres:
  temporal:
  kafka:
  s3:
  grafana:
