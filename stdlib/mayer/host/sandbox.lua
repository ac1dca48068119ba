--- Takes from Lua's harmless libraries what could reach outside the state, or outlast its time limit.
--- The limit works by a hook, and Lua turns hooks off in finalizers and while an error leaves a hook.
-- luacheck: globals coroutine.create coroutine.wrap string.dump
local system = require "mayer.native.system"

local lua = {
  load = load, setmetatable = setmetatable, collectgarbage = collectgarbage,
  create = coroutine.create, wrap = coroutine.wrap,
}

local guarded = {}

-- Lua does not verify binary chunks. A name like the library's would hide the script's lines from errors.
function guarded.load(chunk, name, _, ...)
  if type(name) == "string" and name:sub(1, 8) == "=[mayer]" then name = nil end
  return lua.load(chunk, name, "t", ...)
end

function guarded.setmetatable(object, metatable)
  if type(metatable) == "table" and rawget(metatable, "__gc") ~= nil then
    error("a sandbox allows no __gc metamethod", 2)
  end
  return lua.setmetatable(object, metatable)
end

local collector_options = { collect = true, count = true, step = true, isrunning = true, stop = true, restart = true }

function guarded.collectgarbage(option, ...)
  if option ~= nil and not collector_options[option] then error("a sandbox's collector cannot be tuned", 2) end
  return lua.collectgarbage(option or "collect", ...)
end

local function handle(handler, ok, ...)
  if ok then return true, ... end
  return false, (select(2, pcall(handler, (...))))
end

-- The handler runs after the stack has unwound, when hooks are on again.
function guarded.xpcall(body, handler, ...) return handle(handler, pcall(body, ...)) end

local function pass_on(ok, ...)
  if ok then return ... end
  error(..., 0)
end

-- The pcall turns hooks on again before any __close runs. Each new coroutine would count its instructions afresh.
local function watched(body)
  if type(body) ~= "function" then error("a coroutine needs a function", 3) end
  if system.interrupted() then error("interrupted", 0) end
  return function(...) return pass_on(pcall(body, ...)) end
end

-- Those of Mayer's modules that a sandbox may require. Others can look inside closures, or reach the system.
local allowed_modules = { mayer = true }

local function is_allowed(name) return allowed_modules[name] or not name:find("^mayer%.") end

return function(loaded, preload)
  function guarded.require(name)
    if loaded[name] == nil then
      if not (preload[name] and is_allowed(name)) then error(("a sandbox has no module '%s'"):format(name), 2) end
      loaded[name] = preload[name](name)
    end
    return loaded[name]
  end

  for name, replacement in pairs(guarded) do
    _G[name] = replacement
    if name ~= "require" then _ENV[name] = replacement end
  end
  _G.dofile, _G.loadfile, string.dump = nil, nil, nil
  require("mayer.host.interruptible").watch()
  function coroutine.create(body) return lua.create(watched(body)) end
  function coroutine.wrap(body) return lua.wrap(watched(body)) end
end
