# From the checkout's root:
#   docker build -f docker/Dockerfile -t vede .
#   docker run --rm --shm-size 512m vede
FROM debian:bookworm-slim AS build
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev python3-dev python3-venv
COPY pyproject.toml setup.py MANIFEST.in README.md /source/
COPY vede /source/vede
RUN python3 -m venv /opt/vede && /opt/vede/bin/pip install --no-cache-dir "/source[mpich]"

FROM debian:bookworm-slim
# Installing sshd makes host keys, which no image should carry.
RUN apt-get update \
    && apt-get install -y --no-install-recommends openssh-client openssh-server python3 tini \
    && rm -rf /var/lib/apt/lists/* /etc/ssh/ssh_host_* \
    && useradd --create-home --uid 1000 vede \
    && install -d -o vede -g vede -m 700 /keys /data
COPY --from=build /opt/vede /opt/vede
COPY docker/vede-node /usr/local/bin/
COPY docker/ssh_config /etc/ssh/ssh_config.d/vede.conf
ENV PATH=/opt/vede/bin:/usr/local/bin:/usr/bin:/bin
USER vede
WORKDIR /data
ENTRYPOINT ["tini", "-s", "--"]
CMD ["mpirun", "-n", "5", "python", "-m", "vede.run"]
