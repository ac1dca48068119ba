#!/usr/bin/env bash
# Usage: install.sh BUILD_FOLDER
# Installs, moves the installed tree, and builds and runs the example hosts against it.
# shellcheck source=tests/packaging/support.sh
source "$(dirname "$0")/support.sh"

cmake --install "$1" --prefix first >/dev/null
mv first prefix
prefix=$scratch/prefix
libraries=$(dirname "$(find "$prefix" -name libmayer.so)")
module=$prefix/lib/lua/5.4/mayer.so
ls "$prefix"/share/{man/man1/mayer.1,mayer/mayer.d.lua} >/dev/null

# Each library exports just what the header declares.
declared "$prefix/include/mayer.h" >functions
exported -D "$libraries/libmayer.so" | diff functions -
exported -g "$libraries/libmayer.a" | diff functions -
exported -D "$module" | diff <(echo luaopen_mayer) -
if nm -D --undefined-only "$libraries/libmayer.so" |
  grep -E ' (_?exit|abort|(__)?printf(_chk)?|puts|putchar|stderr|signal|sigaction|setlocale)(@|$)'; then
  echo "libmayer must not use these" >&2
  exit 1
fi

cp -R "$prefix/share/mayer/examples" .
fits_puromycin "$prefix/bin/mayer"
if [[ -f $1/mayer_mpi.so ]]; then runs_on_ranks "$prefix/bin/mayer"; fi
LUA_CPATH="$prefix/lib/lua/5.4/?.so" lua5.4 "$root/tests/packaging/stock_lua.lua"

cd examples/embed
cmake -B build -DCMAKE_PREFIX_PATH="$prefix" >/dev/null
cmake --build build >/dev/null
# The expected figures are those of R's nls.
says "Vm = 212.684 +- 6.9471" build/own_state
says "density 1 is 3.240 ng/ml" build/plate_reader calibration.lua 1
says "141.9 +- 5.3 days" env LD_LIBRARY_PATH="$libraries" python3 weight_loss.py ../data/wtloss.csv

export PKG_CONFIG_PATH=$libraries/pkgconfig
read -ra flags < <(pkg-config --cflags --libs mayer)
cc -std=c99 -pedantic-errors plate_reader.c "${flags[@]}" -lm -o shared
says "mid        4.5150 +- 0.4609" env LD_LIBRARY_PATH="$libraries" ./shared calibration.lua
rm "$libraries"/libmayer.so*
read -ra flags < <(pkg-config --static --cflags --libs mayer)
cc plate_reader.c "${flags[@]}" -o static
says "mid        4.5150 +- 0.4609" ./static calibration.lua
