-- Usage, from the project's root: build/mayer tests/busted.lua SPEC...
-- Runs busted inside the command, so that a sanitized build checks the specs too.
package.path = package.path .. ";tests/?.lua;tests/?/init.lua"
require "busted.runner"{ standalone = false }
