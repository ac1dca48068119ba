--- Marks the groups whose estimates should not be taken at face value.
local attempt = require("mayer.report.statistics").attempt
local dist = require "mayer.distributions"
local fits = require "mayer.fit"
local frame = require "mayer.data.frame"
local list = require "mayer.groups.list"
local lists = require "mayer.base.lists"
local new_rows = require "mayer.prediction.new_rows"
local predictors = require "mayer.prediction.predictors"

local flags = {}

---@class Flag
---@field is_inactive boolean
---@field short string? for a figure
---@field [integer] string what is amiss

local LEVEL, CLOSE_FIT, MOST_NOTES = 0.01, 0.9, 8

local function state_of(group) return fits.state(group.fit, "by") end

--- The state of a fit of one equation with a response, which lends its formulas to the groups that have no fit.
---@param groups GroupList
---@return FitState?
function flags.pattern(groups)
  for _, group in ipairs(groups) do
    local state = group.fit and state_of(group)
    if state then return predictors.names(state) and #state.equations.means == 1 and state or nil end
  end
  return nil
end

--- A group's values of a column and of the response, in the rows that have both.
---@param group Group
---@param pattern FitState
---@param x string
---@return userdata x
---@return userdata y
function flags.points(group, pattern, x)
  local state = group.fit and state_of(group)
  if state then return predictors.column(state, x), state.study:evaluate(state.equations.responses, state.x)[1] end
  local xs = frame.column(group.rows, x)
  local ys = new_rows.evaluator(pattern.study, pattern.equations.responses, pattern.x)(group.rows)[1]
  local whole = (1 - (0 * xs * ys):is_missing()):which()
  return xs:take(whole), ys:take(whole)
end

-- The sum of squares about the mean at each x, and the number of those means.
local function about_means(x, y)
  local codes, sums, counts, ssr = x:groups():list(), {}, {}, 0
  for i, code in ipairs(codes) do sums[code], counts[code] = (sums[code] or 0) + y[i], (counts[code] or 0) + 1 end
  for i, code in ipairs(codes) do ssr = ssr + (y[i] - sums[code] / counts[code]) ^ 2 end
  return ssr, #sums
end

-- Whether a constant does as well as each of a line in the rank of x, a mean for each x, and the fitted curve.
local function has_no_effect(group, pattern, axis)
  local x, y = flags.points(group, pattern, axis)
  local n, rank, centred = #y, x:groups(), y - y:mean()
  local total = (centred ^ 2):sum()
  if n < 5 or rank:max() < 3 then return false end
  if total <= 1e-28 * (y ^ 2):sum() then return true end
  local function explains(ssr, size)
    if size < 2 or size >= n or ssr >= total then return false end
    return ssr / (n - size) < (1 - CLOSE_FIT) * total / (n - 1)
      or dist.f(size - 1, n - size):sf((total - ssr) / (size - 1) / (ssr / (n - size))) < LEVEL
  end
  rank = rank - rank:mean()
  local fit = list.converged(group)
  return not (explains(total - (rank * centred):sum() ^ 2 / (rank ^ 2):sum(), 2) or explains(about_means(x, y))
    or fit and explains(((y - fit:fitted()) ^ 2):sum(), state_of(group).sandwich.free))
end

local function doubled(x) return 2 * x end
local function shifted(x) return x + 1 end
local function same(x) return x end

local function logarithm(base, sign)
  return { x = doubled, move = function(p) return p + sign * math.log(2, base) end,
    place = function(p) return base ^ (sign * p) end }
end

-- A parameter marks a place on the x axis if moving it, and x with it, leaves the curve as it is. These are the ways
-- of writing an EC50: itself or its logarithm, against the dose or the logarithm of that.
local markers = {
  { x = doubled, move = doubled, place = same }, { x = shifted, move = shifted, place = same },
  logarithm(10, 1), logarithm(10, -1), logarithm(math.exp(1), 1), logarithm(2, 1),
  { x = shifted, move = function(p) return 10 * p end, place = function(p) return math.log(p, 10) end },
}

local function marks_place(state, axis, position, marker)
  local function mean(change, parameters)
    local rows = frame.from(state.study.sample.data)
    rows = frame.slice(rows, 1, math.min(frame.length(rows), 1000))
    rows[axis] = change(rows[axis])
    return new_rows.evaluator(state.study, state.equations.means, parameters)(rows)[1]
  end
  local moved = lists.copy(state.x)
  moved[position] = marker.move(moved[position])
  local before = mean(same, state.x)
  local function change(parameters) return ((mean(marker.x, parameters) - before) ^ 2):max() end
  return change(moved) < 1e-14 * change(state.x)
end

local function find_markers(state)
  local found = {}
  for _, axis in ipairs((predictors.sort_out(state, predictors.names(state)))) do
    for position, name in ipairs(state.study.layout.names) do
      for _, marker in ipairs(markers) do
        if attempt(marks_place, state, axis, position, marker) then
          found[#found + 1] = { axis = axis, name = name, place = marker.place, is_scale = marker.x == doubled }
          break
        end
      end
    end
  end
  return found
end

local function outside(group, marker)
  local x, place = predictors.column(state_of(group), marker.axis), marker.place(group.fit.coef[marker.name])
  local is_positive = marker.is_scale and x:min() == 0
  local least = is_positive and x:take(x:which()):min() or x:min()
  return place > x:max() and ("%s lies above every %s"):format(marker.name, marker.axis)
    or place < least and ("%s lies below every %s%s"):format(marker.name, marker.axis, is_positive and " but 0" or "")
    or nil
end

local function work_out(groups)
  local pattern, all, found = flags.pattern(groups), {}, nil
  local axis = pattern and predictors.axis(pattern, 1)
  for i, group in ipairs(groups) do
    local is_inactive = axis and attempt(has_no_effect, group, pattern, axis) or false
    all[i] = { is_inactive = is_inactive, short = is_inactive and "inactive" or nil,
      is_inactive and ("inactive: %s has no clear effect"):format(axis) or nil }
    if pattern and not found and list.converged(group) and not is_inactive then
      found = find_markers(state_of(group))
    end
  end
  for i, group in ipairs(groups) do
    local flag = all[i]
    if found and list.converged(group) then
      for _, marker in ipairs(found) do
        local remark = attempt(outside, group, marker)
        flag[#flag + 1], flag.short = remark, flag.short or remark and marker.name .. " out of range"
      end
    end
    if not list.converged(group) and not flag[1] then flag[1], flag.short = "no fit", "no fit" end
  end
  return all
end

local known = setmetatable({}, { __mode = "k" })

--- A flag for each group, which is empty where nothing is amiss.
---@param groups GroupList
---@return Flag[]
function flags.of(groups)
  known[groups] = known[groups] or work_out(groups)
  return known[groups]
end

--- A sentence for each of the first few groups that have a flag other than the lack of a fit.
---@param result GroupFits|GroupList
---@return string[]
function flags.notes(result)
  local groups, notes = list.of(result, "print"), {}
  for i, flag in ipairs(flags.of(groups)) do
    if flag[1] and flag.short ~= "no fit" then
      notes[#notes + 1] = ("Flag on %s: %s."):format(groups[i].title, table.concat(flag, "; "))
    end
  end
  if #notes <= MOST_NOTES then return notes end
  return lists.extend(table.move(notes, 1, MOST_NOTES, 1, {}), { ("%d more have a flag."):format(#notes - MOST_NOTES) })
end

return flags
