#!/usr/bin/env bash
# Runs the main jobs, allowing no warning, with the newest packages on Python 3.12 and 3.13 and with the oldest that
# pyproject.toml admits on 3.11. Then it tries the small install of docs/rigs.md. Needs uv and FFmpeg.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

quietly() {
  "$@" >said 2>&1 || { cat said; return 1; }
  # Users never see what other packages deprecate, or leave open, among themselves.
  ! grep -iP '^(?!\S*site-packages/(?!rtcolor/).*(Deprecation|Resource)Warning|ResourceWarning: Enable).*(warning:|traceback)' said
}

# pyenv hides the versions that are not selected. With none installed, uv fetches one.
find_python() {
  compgen -G "${PYENV_ROOT:-$HOME/.pyenv}/versions/$1.*/bin/python" | tail -1 || echo "$1"
}

check() {
  local version=$1 resolution=$2
  mkdir "$work/$version" && cd "$work/$version"
  uv venv -q --python "$(find_python "$version")" venv
  uv pip install -q --python venv --resolution "$resolution" "$root"
  export PYTHONWARNINGS=default OPENBLAS_NUM_THREADS=1
  quietly venv/bin/rtcolor run ../clip.mp4 -o out.mp4 -o out.mkv -o out.webm -o out.avi
  quietly venv/bin/rtcolor run ../trimmed.mp4 -o trimmed.mkv
  ffprobe -v error -show_entries format=duration -of csv=p=0 trimmed.mkv | grep '^0\.[234]' >/dev/null
  quietly venv/bin/rtcolor run ../clip.mp4 --strip-metadata -o out.ts -o out.yuyv
  quietly venv/bin/rtcolor run ../clip.mp4 --loop --frames 20 -o loop.mp4 -o loop.mkv
  quietly venv/bin/rtcolor demo --frames 5 -o demo.mp4 -o demo.png --backend glsl
  quietly venv/bin/rtcolor run demo.png -o out.jpg
  quietly venv/bin/rtcolor run out.jpg -o out.webp
  ffmpeg -v error -i demo.png -vf crop=iw/2:ih:iw/2:0,eq=saturation=0.8 chart.png
  quietly venv/bin/rtcolor calibrate chart.png@D65 -o chart.json --report chart.html
  quietly xvfb-run -a venv/bin/rtcolor run ../clip.mp4 --fullscreen
  echo "Python $version, $resolution: no warning"
}

# The size is measured with the newest NumPy, and the library is then run with Debian 12's.
check_small_install() {
  local packages megabytes
  read -ra packages < <(sed -n 's|^~/rtcolor-small/bin/pip install \([a-z]\)|\1|p' "$root/docs/rigs.md")
  mkdir "$work/small" && cd "$work/small"
  uv venv -q --seed --python "$(find_python 3.11)" venv
  uv pip install -q --python venv --compile-bytecode "${packages[@]}"
  uv pip install -q --python venv --compile-bytecode --no-deps "$root"
  megabytes=$(du -s --block-size=1MB venv | cut -f 1)
  echo "The small install takes $megabytes MB"
  [ "$megabytes" -lt 350 ]
  uv pip install -q --python venv 'numpy==1.24.*'
  export PYTHONWARNINGS=default OPENBLAS_NUM_THREADS=1
  ln -s "$root/tools" tools
  quietly venv/bin/python -m tools.check.small_install
  echo "The small install, with NumPy 1.24: no warning"
}

# Its title is not UTF-8, as in many old files.
ffmpeg -v error -f lavfi -i testsrc2=s=160x120:d=0.4 -f lavfi -i sine=d=0.4 -metadata title=$'caf\xe9' "$work/clip.mp4"
ffmpeg -v error -f lavfi -i testsrc2=s=160x120:d=1 -f lavfi -i sine=d=1 "$work/whole.mp4"
ffmpeg -v error -ss 0.7 -i "$work/whole.mp4" -c copy "$work/trimmed.mp4"
jobs=()
(check 3.11 lowest-direct) & jobs+=($!)
(check 3.12 highest) & jobs+=($!)
(check 3.13 highest) & jobs+=($!)
(check_small_install) & jobs+=($!)
failed=0
for job in "${jobs[@]}"; do wait "$job" || failed=1; done
exit $failed
