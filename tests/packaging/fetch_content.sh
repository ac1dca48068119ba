#!/usr/bin/env bash
# A host in plain C takes Mayer from a git URL, and runs with every copy of the sources gone.
# Its flags are ones that Mayer must undo, and its tools are clang and lld where those are installed.
# shellcheck source=tests/packaging/support.sh
source "$(dirname "$0")/support.sh"

copy_sources sources
git -C sources init --quiet
git -C sources add .
git -C sources -c user.name=test -c user.email=test -c commit.gpgsign=false commit --quiet --message sources
export CFLAGS=-ffast-math CXXFLAGS=-ffast-math
if command -v clang >/dev/null && command -v ld.lld >/dev/null; then export CC=clang CXX=clang++ LDFLAGS=-fuse-ld=lld; fi
cmake -S "$root/tests/packaging/host" -B build -DCMAKE_BUILD_TYPE=None -DCMAKE_INTERPROCEDURAL_OPTIMIZATION=ON \
  -DREPOSITORY="file://$scratch/sources" -DTAG="$(git -C sources rev-parse HEAD)" >/dev/null 2>&1
cmake --build build >/dev/null
exported -g build/_deps/mayer-build/libmayer.a | diff <(declared "$root/include/mayer.h") -
find build -type f \( -name mayer -o -name mayer.so -o -name mayer_mpi.so \) | diff /dev/null -
mv build/host sources/examples .
rm -rf sources build
fits_puromycin ./host
