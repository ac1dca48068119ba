--- How a trace follows `mayer.root`, `integral`, `total`, `logsoftmax` and `missing`.
local choice = require "mayer.trace.choice"
local constructs = require "mayer.graph.constructs"
local graph = require "mayer.graph"
local operations = require "mayer.native.operations"
local parameters = require "mayer.graph.parameters"
local values = require "mayer.graph.flatten"

---@type table<string, Rule>
local rules = {}

local function number(w, value, name)
  if not choice.is_number(value) then w:give_up("gives %s something other than a plain number", name) end
  return value
end

local function has_changed(w, before)
  for object, contents in next, before do
    for key, value in next, w.store[object] do
      if not rawequal(value, contents[key]) then return true end
    end
  end
  return false
end

-- The results of f as a loop's body. Where it would raise an error they are undefined.
local function body_of(w, name, f, argument)
  local before, failing = w:part(), w.failing
  w.failing = 0
  local results = w:call(f, table.pack(argument))
  local flat = not w.dead and w:call(values.flatten, table.pack(name, table.unpack(results, 1, results.n)))
  if w.dead or choice.is(flat[1]) then w:give_up("gives %s a function that raises an error", name) end
  if has_changed(w, before.store) then w:give_up("gives %s a function that changes a variable outside it", name) end
  local list = {}
  for k, value in ipairs(w:contents(flat[1])) do
    list[k] = operations.ifelse(w.failing, 0 / 0, number(w, value, name))
  end
  w:resume(before)
  w.failing = failing
  return list
end

local function of_one_variable(name, construct)
  return function(w, _, arguments)
    local function f(x)
      local results = body_of(w, name, arguments[1], x)
      return #results == 1 and results[1] or w:give_up("gives %s a function that does not return one number", name)
    end
    local low, high = number(w, arguments[2], name), number(w, arguments[3], name)
    return table.pack(w:insist(construct, w.study.graph, f, low, high))
  end
end

local function new_table(w, contents)
  local object, own = w:make()
  for key, value in pairs(contents) do own[key] = value end
  return object
end

local function root_of_system(w, options)
  for key in next, options do
    if key ~= "equations" and key ~= "start" then w:give_up("gives root the option %s", tostring(key)) end
  end
  local start = type(options.start) == "table" and not choice.is(options.start) and w:contents(options.start)
  for _, value in next, start or { false } do number(w, value, "root's start") end
  local layout, x = parameters.flatten(start, "start")
  local function named(list)
    local contents = {}
    for i, path in ipairs(layout.paths) do contents[path[1]] = list[i] end
    return new_table(w, contents)
  end
  x = require("mayer.graph.root").from_start(w.study.graph, function(variables)
    local equations = body_of(w, "root", options.equations, named(variables))
    return #equations == #variables and equations or w:give_up("gives root more or fewer equations than unknowns")
  end, x)
  -- Only the plain search can say how it went, so a model that asks runs row by row.
  local lost = choice.lost
  return table.pack(new_table(w, { x = named(x), converged = lost, value = lost, iterations = lost, message = lost }))
end

function rules.root(w, f, arguments)
  if type(arguments[1]) == "table" and not choice.is(arguments[1]) then
    return root_of_system(w, w:contents(arguments[1]))
  end
  return of_one_variable("root", require("mayer.graph.root").between)(w, f, arguments)
end

function rules.integral(...) return of_one_variable("integral", require "mayer.graph.integral")(...) end

function rules.total(w, _, arguments)
  w:insist(w.study.check_panel, w.study, "total")
  return table.pack(w.study.graph:total(number(w, arguments[1], "total")))
end

function rules.logsoftmax(w, _, arguments)
  w:insist(w.study.check_panel, w.study, "logsoftmax")
  return table.pack(constructs.logsoftmax(number(w, arguments[1], "logsoftmax")))
end

function rules.missing(w, _, arguments)
  local x = arguments[1]
  if choice.is(x) and x.text then x = x.text.codes end
  return table.pack(w:map_cases(x, function(case)
    return graph.is(case) and choice.boolean(constructs.missing(case)) or constructs.missing(case)
  end))
end

return rules
