# The 5-rank job across three containers. Keys are made at the first start, in a volume.
#   docker compose -f docker/compose.yaml build
#   docker compose -f docker/compose.yaml run --rm master
#   docker compose -f docker/compose.yaml down
x-node: &node
  image: vede
  shm_size: 512m
  volumes: [keys:/keys:ro, data:/data]
  depends_on:
    keys: { condition: service_completed_successfully }
  command: [vede-node, serve]

services:
  keys:
    image: vede
    build: { context: .., dockerfile: docker/Dockerfile }
    volumes: [keys:/keys]
    command: [vede-node, keys]
  node1: { <<: *node, hostname: node1 }
  node2: { <<: *node, hostname: node2 }
  master:
    <<: *node
    depends_on: [node1, node2]
    command: mpirun -iface eth0 -hosts localhost:1,node1:2,node2:2 -n 5 python -m vede.run

volumes:
  keys:
  data:
