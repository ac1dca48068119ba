--- Confidence intervals and profiles.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local fit = require "mayer.fit"
local frame = require "mayer.data.frame"
local lists = require "mayer.base.lists"
local test_result = require "mayer.inference.test_result"
local parameters = require "mayer.graph.parameters"
local profile = require "mayer.inference.profile"

local confint = {}

local most_profiled = 1000

local function position_of(state, name)
  local layout = state.study.layout
  return layout.positions[name] or errors.unknown("parameter", name, layout.names)
end

local function wald_interval(state, i, critical)
  if state.without_se and state.without_se[i] then return { 0 / 0, 0 / 0 } end
  local reach, within = critical * math.sqrt(state.sandwich.V:get(i, i) / state.study:count()), state.constraints
  local low, high = state.x[i] - reach, state.x[i] + reach
  return { within.lower and math.max(low, within.lower[i]) or low, within.upper and math.min(high, within.upper[i])
    or high }
end

local function profile_interval(state, i, critical)
  fit.check_has_data(state, "a profile interval")
  local surrogate = state.criterion.surrogate
  if surrogate and surrogate.held == state.study.layout.names[i] then return wald_interval(state, i, critical) end
  if profile.is_fixed(state, i) then return { state.x[i], state.x[i] } end
  local path, ends = profile.new(state, i), {}
  for side, direction in ipairs{ -1, 1 } do
    local limit, _, why = path:follow(direction, critical, 0.7)
    ends[side], ends.note = limit, ends.note and why and ends.note .. "; " .. why or ends.note or why
  end
  return ends
end

-- An end that cannot be found spoils no other, but there must be some end to give.
local function check_some_end(list)
  for _, ends in ipairs(list) do
    if not ends.note or ends[1] == ends[1] or ends[2] == ends[2] then return end
  end
  if list[1] then errors.fail("%s", list[1].note) end
end

local function as_text(intervals, names, title)
  local lines, width = { title }, 0
  for _, name in ipairs(names) do width = math.max(width, utf8.len(name) or #name) end
  for _, name in ipairs(names) do
    local ends = ("%12.6g %12.6g"):format(intervals[name][1], intervals[name][2]):gsub("%-nan", " nan")
    lines[#lines + 1] = ("  %s%s %s"):format(name, (" "):rep(width - (utf8.len(name) or #name)), ends)
  end
  for _, name in ipairs(names) do
    lines[#lines + 1] = intervals[name].note and intervals[name].note:gsub("^%l", string.upper) .. "."
  end
  return table.concat(lines, "\n")
end

--- Makes intervals by name print as a table.
---@param intervals table<string, number[]>
---@param names string[]
---@param title string
---@return table<string, number[]>
function confint.printable(intervals, names, title)
  local meta = getmetatable(intervals) or {}
  function meta.__tostring() return as_text(intervals, names, title) end
  return setmetatable(intervals, meta)
end

--- Confidence intervals, as name -> `{low, high}`, within the fit's bounds. "wald" is the estimate plus or minus a
--- multiple of its standard error. "profile" has the values that the LR test accepts, and an end that does not exist
--- is infinite. One that cannot be found is NaN, and its interval's `note` says why. `names` picks
--- some of the parameters.
---@param self Fit
---@param options { level: number?, method: "wald"|"profile"?, names: string|string[]? }?
---@return table<string, number[]>
function confint.confint(self, options)
  local state = fit.converged_state(self, "confint")
  options = errors.check_options("confint", options, { level = true, method = true, names = true })
  local method, critical = options.method or "wald", test_result.critical(state, options.level)
  local interval = errors.choose("method", method, { wald = wald_interval, profile = profile_interval })
  local wanted = options.names or state.study.layout.names
  if method == "profile" and state.criterion.in_blocks and #wanted > most_profiled and not options.names then
    errors.fail("a profile of each of %d parameters would take too long; choose some with names", #wanted)
  end
  local names, list = {}, {}
  for k, name in ipairs(type(wanted) == "table" and wanted or { wanted }) do
    names[k], list[k] = name, interval(state, position_of(state, name), critical)
  end
  check_some_end(list)
  local intervals = parameters.by_name(parameters.layout(names), list)
  local title = ("%g%% %s intervals"):format(100 * (options.level or 0.95), method == "wald" and "Wald" or method)
  return confint.printable(intervals, names, title)
end

--- A parameter's profile, as a frame: at each `value`, the `statistic` of the LR test that the parameter has it, and
--- `z`, the signed root of the statistic over the weight of its distribution. It spans the interval at `level`, 0.99 by
--- default.
---@param self Fit
---@param name string
---@param options { level: number? }?
---@return Frame
function confint.profile(self, name, options)
  local state = fit.converged_state(self, "profile")
  if type(name) ~= "string" then
    errors.fail('profile needs the name of a parameter, as in fit:profile("%s")', self.names[1])
  end
  local critical = test_result.critical(state, errors.check_options("profile", options, { level = true }).level or 0.99)
  local i = position_of(state, name)
  if profile.is_fixed(state, i) then errors.fail("'%s' has no profile, because the fit holds it fixed", name) end
  local path = profile.new(state, i)
  local points, value, statistic, z = { path.centre }, {}, {}, {}
  for _, direction in ipairs{ -1, 1 } do
    local limit, side, why = path:follow(direction, critical, critical / 15)
    if why then errors.fail("%s", why) end
    -- Towards an infinite end, the points where the profile has levelled off would swamp the rest.
    while math.abs(limit) == math.huge and #side > 2 and math.abs(side[#side].z - side[#side - 1].z) < 0.01 do
      side[#side] = nil
    end
    lists.extend(points, side)
  end
  table.sort(points, function(a, b) return a.value < b.value end)
  for k, point in ipairs(points) do
    value[k], statistic[k], z[k] = point.value, point.statistic, point.value < state.x[i] and -point.z or point.z
  end
  return frame.assemble({ "value", "statistic", "z" },
    { value = columns.new(value), statistic = columns.new(statistic), z = columns.new(z) })
end

return confint
