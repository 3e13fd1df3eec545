#!/bin/bash
# The Linux half of stand_in.c: relay.sh OUTPUT STAND_IN ARGUMENTS...
on_linux() {
  if [[ $1 =~ ^(-I)?([A-Za-z]):([\\/].*) ]]; then
    local drive=$WINEPREFIX/dosdevices/${BASH_REMATCH[2],}:
    printf '%s' "${BASH_REMATCH[1]}$(realpath -m "$drive${BASH_REMATCH[3]//\\//}")"
  else
    printf '%s' "$1"
  fi
}

export PATH=/usr/bin:/bin
output=$(on_linux "$1")
arguments=()
for word in "${@:3}"; do arguments+=("$(on_linux "$word")"); done
[[ $CROSS_COMPILER != */zig ]] || arguments+=(-target x86_64-windows-gnu)
TMPDIR=$(on_linux "$TMPDIR")
ZIG_LOCAL_CACHE_DIR=$(on_linux "$ZIG_LOCAL_CACHE_DIR")
ZIG_GLOBAL_CACHE_DIR=$(on_linux "${ZIG_GLOBAL_CACHE_DIR:-$WINEPREFIX/zig}")
export ZIG_GLOBAL_CACHE_DIR
"$CROSS_COMPILER" "${arguments[@]}" >"$output" 2>&1
echo $? >"$output.part"
mv "$output.part" "$output.status"
