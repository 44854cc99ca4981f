#!/usr/bin/env bash
# Builds and runs docker/Dockerfile with buildah, as root on Debian, with no Docker engine and no
# image registry: the base image comes from debootstrap, and pip's packages from a local folder.
set -euo pipefail
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    buildah debootstrap iproute2 >/dev/null
source "$(dirname "$0")/environment.sh" mpich
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export BUILDAH_ISOLATION=chroot
buildah=(buildah --storage-driver vfs --root "$scratch/images" --runroot "$scratch/run")

mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' | sed -n 1p)
debootstrap --variant=minbase bookworm "$scratch/base" "$mirror" >/dev/null
base=$("${buildah[@]}" from scratch)
"${buildah[@]}" add --quiet "$base" "$scratch/base" /
"${buildah[@]}" commit --quiet "$base" docker.io/library/debian:bookworm-slim

# Wheels for Python 3.11, which is what the image has, whichever one runs this script.
readarray -t needs < <(python -c 'import sys, tomllib
file = tomllib.load(open(sys.argv[1], "rb"))
print(*file["build-system"]["requires"], *file["project"]["dependencies"], "mpich", sep="\n")
' "$root/pyproject.toml")
python -m pip download --quiet --dest "$scratch/wheels" --python-version 3.11 --only-binary :all: \
    "${needs[@]}"
printf '[global]\nno-index = true\nfind-links = /wheels\n' >"$scratch/pip.conf"
"${buildah[@]}" bud --quiet --pull-never --tag vede --file "$root/docker/Dockerfile" \
    --volume "$scratch/wheels:/wheels:ro" --volume "$scratch/pip.conf:/etc/pip.conf:ro" "$root"

container=$("${buildah[@]}" from --pull-never vede)
# On a network of its own, with loopback alone.
inside() {
    unshare --net sh -c 'ip link set lo up && exec "$@"' - \
        timeout 120 "${buildah[@]}" run "$container" -- "$@"
}
# `buildah run` ignores ENTRYPOINT and CMD.
format='{{range .OCIv1.Config.Entrypoint}}{{.}} {{end}}{{range .OCIv1.Config.Cmd}}{{.}} {{end}}'
read -ra default < <("${buildah[@]}" inspect --type image --format "$format" vede; echo)
inside "${default[@]}" --seed 1
inside sh -ec '
    test "$(id -u)" = 1000
    test -s zdt1.h5
    test -z "$(ls /keys; find /etc/ssh -name "ssh_host_*")"
    vede-node keys
    vede-node serve &
    trap "kill $!" EXIT
    ssh 127.0.0.2 true
    mpirun -iface lo -hosts localhost:1,127.0.0.2:2,127.0.0.3:2 -n 5 python -m vede.run --seed 1
    python -c "import sys, vede; a, b = map(vede.load, sys.argv[1:]); assert (a.F == b.F).all()" \
        zdt1.h5 zdt1-2.h5
'
echo "The container runs the job as a user, alone and over ssh, and carries no key."
