# shellcheck shell=bash
# What the tests of packaging share. Each starts in the project's root, and goes on in a folder that is thrown away.
set -euo pipefail
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# Usage: says TEXT COMMAND...
says() {
  local output
  output=$("${@:2}")
  [[ $output == *"$1"* ]] && return
  printf '"%s" is missing from the output of %s:\n%s\n' "$1" "${*:2}" "$output" >&2
  return 1
}

# Usage: declared HEADER, and exported NM_OPTION LIBRARY. Each lists names that C can spell, which leaves out the
# lock that clang's OpenMP shares among all of a program's files.
declared() { grep '^MAYER_API' "$1" | grep -oE '[a-z_]+\(' | tr -d '(' | sort; }
exported() { nm --defined-only "$@" | awk 'NF == 3 && $3 !~ /^\./ { print $3 }' | sort; }

# Usage: copy_sources FOLDER
copy_sources() {
  mkdir "$1"
  cp -R "$root"/{CMakeLists.txt,LICENSE,*.rockspec,cmake,docs,examples,include,lua,src,stdlib} "$1"
}

# Usage: fits_puromycin COMMAND..., in a folder that has examples/. It must print what the checkout's command prints.
fits_puromycin() {
  local expected
  expected=$(cd "$root" && "${MAYER:-build/mayer}" examples/puromycin.lua)
  says Vm echo "$expected"
  says "$expected" "$@" examples/puromycin.lua
}

# Usage: runs_on_ranks MAYER. It must find its plug-in, and not link to MPI itself.
runs_on_ranks() {
  if ! command -v mpicc >/dev/null; then
    echo "MPI is absent, so mayer --mpi is not tried" >&2
    return 0
  fi
  [[ $(ldd "$1") != *libmpi* ]]
  fits_puromycin "$root/tests/mpi/launch.sh" 2 "$1" --mpi
}
