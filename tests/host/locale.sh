#!/usr/bin/env bash
# Usage, from the project's root: tests/host/locale.sh MODULE_FOLDER
# Turkish has a decimal comma, sorts a before B, and does not pair i with I. In Latin-5, most high bytes are letters.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
localedef --inputfile tr_TR --charmap ISO-8859-9 "$scratch/odd"
export LOCPATH=$scratch LUA_CPATH="$1/?.so"
lua5.4 tests/host/locale.lua C "$scratch" >"$scratch/plain.txt"
lua5.4 tests/host/locale.lua odd "$scratch" | diff --text "$scratch/plain.txt" -
