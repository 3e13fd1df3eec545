# For .ci/windows, .ci/aarch64 and .ci/macos, which run on x86-64 Linux and need micromamba.
# They work in the folder that SYMKIN_CI_FOLDER names, to keep downloads, or in a temporary one.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
unset PYTHONPATH CC CFLAGS

if [ -n "${SYMKIN_CI_FOLDER:-}" ]; then
  folder=$(realpath -m "$SYMKIN_CI_FOLDER/$(basename "$0")")
else
  folder=$(mktemp -d)
  trap 'rm -rf "$folder"' EXIT
fi
mkdir -p "$folder"
cd "$folder"
export SYMKIN_CACHE_DIR=$folder/cache

need() {
  for program; do
    command -v "$program" >/dev/null || { echo "$0 needs $program" >&2 && exit 2; }
  done
}

pip() { python3 -m pip --quiet --disable-pip-version-check "$@"; }

# script FILE TEXT. An unchanged one keeps its age, which is part of a compiler's place in the cache.
script() {
  printf '#!/bin/bash\n%s\n' "$2" | cmp -s - "$1" || printf '#!/bin/bash\n%s\n' "$2" >"$1"
  chmod +x "$1"
}

# Python 3.11 for a platform of conda's, in python/.
fetch_python() {
  need micromamba
  [ -d python ] ||
    micromamba create -qy -p "$folder/python" --platform "$1" --override-channels -c conda-forge python=3.11
}

# symkin's wheel in dist/, and the tests in tour/, where they find only an installed symkin.
pack() {
  rm -rf source dist tour
  mkdir source tour
  git -C "$checkout" ls-files -z --cached --others --exclude-standard |
    tar -C "$checkout" --null -cT - | tar -xC source
  pip wheel --no-deps --wheel-dir dist ./source
  cp -r source/{tests,README.md,pyproject.toml} source/.ci/platforms/test_*.py tour
}
