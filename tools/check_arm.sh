#!/usr/bin/env bash
# Runs the backend suite on 64-bit ARM under qemu-user, with the real aarch64 wheels, and counts the kernel's
# vector instructions for a Cortex-A76 (a Raspberry Pi 5). It needs Debian 12 and the package qemu-user.
set -euo pipefail
cd "$(dirname "$0")/.."
root=${1:?usage: tools/check_arm.sh FOLDER, which is filled with an ARM Python}

if [ ! -d "$root/site" ]; then
  mkdir -p "$root"/{lists/partial,debs}
  apt=(-qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Dir::State::Lists="$root/lists"
    -o Dir::Cache="$root/debs" -o Dir::State::Status=/dev/null -o APT::Sandbox::User="$(id -un)")
  apt-get "${apt[@]}" update
  (cd "$root/debs" && apt-get "${apt[@]}" download python3.11-minimal libpython3.11-{minimal,stdlib} \
    libc6 libstdc++6 libgcc-s1 zlib1g libexpat1 libffi8 libssl3 libbz2-1.0 liblzma5 libuuid1)
  for package in "$root"/debs/*.deb; do dpkg-deb -x "$package" "$root"; done
  python3 -m pip install -q --target "$root/site" --python-version 3.11 --only-binary :all: \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 numba msgspec
fi

export PYTHONPATH="$PWD:$root/site" NUMBA_CACHE_DIR="$root/cache" NUMBA_CPU_NAME=cortex-a76 NUMBA_CPU_FEATURES=
python=(qemu-aarch64 -cpu cortex-a76 -L "$root" "$root/usr/bin/python3.11")
"${python[@]}" tools/kernel_assembly.py
"${python[@]}" -m tests.backends.suite numba
