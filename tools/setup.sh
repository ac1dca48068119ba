# shellcheck shell=bash
# What tools/run, tools/test, tools/lint and .ci/run share. All of it prints to standard error.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
jobs=$(getconf _NPROCESSORS_ONLN)

# shellcheck disable=SC2034 # the scripts that source this file choose among these
{
  build_packages=(gcc g++ make cmake pkg-config liblua5.4-dev libopenblas-dev liblapacke-dev libsleef-dev
    libboost-math-dev libedit-dev libreadstat-dev libzip-dev libexpat1-dev zlib1g-dev gnuplot-nox)
  test_packages=(lua5.4 lua-busted luarocks python3 git file dpkg-dev libopenmpi-dev openmpi-bin locales
    clang lld libomp-dev)
  lint_packages=(lua5.4 clang-format clang-tidy libomp-dev libceres-dev lua-check shellcheck)
}
required_packages=()

is_debian() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }
is_installed() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed* ]]; }

# Runs a command, and shows its output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1 </dev/null) && return 0
  printf '%s\n' "$output" >&2
  return 1
}

# Installs those of the named Debian packages that are missing. Where it cannot, it says what to install,
# and the build goes on with what there is.
require_packages() {
  required_packages+=("$@")
  is_debian || return 0
  local missing=() package as_root=()
  for package; do is_installed "$package" || missing+=("$package"); done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Without sudo, ask an administrator to run: apt-get install ${missing[*]}" >&2
      return 0
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
  # One unreachable source fails the update, though the others may hold all that is needed.
  quietly "${apt[@]}" update || true
  if quietly "${apt[@]}" install -y --no-install-recommends "${missing[@]}"; then
    packages_changed=true
  else
    echo "Could not install them. As root, run: apt-get install ${missing[*]}" >&2
  fi
}

name_packages() {
  cat >&2 <<END

Mayer needs C11 and C++17 compilers with OpenMP, CMake 3.18, pkg-config, and the development files of
Lua 5.4, BLAS and LAPACK, SLEEF and Boost.Math. It uses libedit, ReadStat, libzip, expat, zlib, gnuplot and MPI
where they are found. The tests also need busted. Debian's names for what this command wants are:
  ${required_packages[*]}
END
}

# Usage: configure FOLDER [CMAKE OPTION...]
configure() {
  local folder=$root/$1
  shift
  if [[ -f $folder/Makefile || -f $folder/build.ninja ]] && [[ $# == 0 && -z ${packages_changed-} ]]; then return 0; fi
  quietly cmake -S "$root" -B "$folder" "$@" || { name_packages; return 1; }
}

# Usage: build FOLDER TARGET
build() {
  [[ -x $root/$1/mayer ]] || echo "Building Mayer in $1/" >&2
  quietly cmake --build "$root/$1" --parallel "$jobs" --target "$2"
}

# Usage: run_tests FOLDER [CTEST OPTION...]
run_tests() {
  (cd "$root/$1" && ctest --parallel "$jobs" --output-on-failure --no-tests=error "${@:2}")
}
