#!/usr/bin/env bash
# A system whose only Lua is 5.5 is refused.
# shellcheck source=tests/packaging/support.sh
source "$(dirname "$0")/support.sh"

printf 'Name: Lua\nDescription: Lua\nVersion: 5.5.0\n' >lua.pc
if PKG_CONFIG_PATH='' PKG_CONFIG_LIBDIR=$scratch cmake -S "$root" -B build >/dev/null 2>complaint; then exit 1; fi
says "Mayer needs Lua 5.4" cat complaint
