--- The test that a parameter is the same in every group.
local errors = require "mayer.base.errors"
local fits = require "mayer.fit"
local flags = require "mayer.groups.flags"
local list = require "mayer.groups.list"
local profile = require "mayer.inference.profile"
local test_result = require "mayer.inference.test_result"

local equality = {}

local KNOTS, GOLDEN = 20, (3 - math.sqrt(5)) / 2

-- Values from the least estimate to the greatest, close enough for a profile to be followed from one to the next.
local function grid_between(members)
  local sorted, grid = {}, {}
  for k, member in ipairs(members) do sorted[k] = member.estimate end
  table.sort(sorted)
  local stride = #sorted // KNOTS + 1
  for k = 1, #sorted - 1, stride do
    local from, to = sorted[k], sorted[math.min(k + stride, #sorted)]
    local is_ratio = from * to > 0
    local steps = from == to and 0 or math.max(4, is_ratio and math.ceil(3 * math.abs(math.log(to / from))) or 8)
    for i = 0, steps - 1 do
      grid[#grid + 1] = is_ratio and from * (to / from) ^ (i / steps) or from + (to - from) * i / steps
    end
  end
  grid[#grid + 1] = sorted[#sorted]
  return grid
end

-- A search that stops short still bounds the profile from above.
local function point_at(path, value, near)
  local point = path:at(value, near, nil)
  if point then return point end
  point = path:at(value, near, nil, math.huge) or { value = near.value, x = near.x, z = math.huge }
  point.is_bound = true
  return point
end

-- Follows a group's profile over the grid, outwards from its estimate.
local function follow(member, grid)
  member.path, member.points = profile.new(member.state, member.position), {}
  for _, step in ipairs{ 1, -1 } do
    local last = member.path.centre
    for i = step > 0 and 1 or #grid, step > 0 and #grid or 1, step do
      if (grid[i] - member.estimate) * step >= 0 then
        last = point_at(member.path, grid[i], last)
        member.points[i] = last
      end
    end
  end
end

-- Least squares pools the groups' variances, as the F test of the extra sum of squares does.
local function pool_variances(members)
  local degrees, squares = 0, 0
  for _, member in ipairs(members) do
    local own = member.state.vcov_type.name == "model" and test_result.residual_degrees(member.state)
    degrees = degrees and own and degrees + own
    squares = squares + (own or 0) * member.state.sandwich.dispersion
  end
  for _, member in ipairs(members) do
    member.weight = degrees and member.state.sandwich.dispersion * degrees / squares or 1
  end
  return degrees or nil
end

local function golden_section(f, low, high)
  local inner = low + GOLDEN * (high - low)
  local least = f(inner)
  for _ = 1, 36 do
    local trial = inner + GOLDEN * ((high - inner > inner - low and high or low) - inner)
    local value = f(trial)
    if value < least then inner, trial, least = trial, inner, value end
    if trial < inner then low = trial else high = trial end
  end
  return inner, least
end

-- The common value, at which the profiles have their least sum; that sum; and whether it is only a bound.
local function least_sum(members, grid)
  local function sum(point_of)
    local total, is_bound = 0, false
    for _, member in ipairs(members) do
      local point = point_of(member)
      total, is_bound = total + member.weight * point.z ^ 2, is_bound or point.is_bound
    end
    return total, is_bound
  end
  local best, least = 1, math.huge
  for i = 1, #grid do
    local total = sum(function(member) return member.points[i] end)
    if total < least then best, least = i, total end
  end
  if least == math.huge then errors.fail('the groups cannot all be fitted with one value; try method = "wald"') end
  local function at(value) return sum(function(member) return point_at(member.path, value, member.points[best]) end) end
  local value, refined = golden_section(at, grid[math.max(best - 1, 1)], grid[math.min(best + 1, #grid)])
  value = refined <= least and value or grid[best]
  return value, at(value)
end

local function need_two(members, name)
  if #members < 2 then errors.fail("fewer than two groups have an estimate of '%s' that can be compared", name) end
end

local function by_profiles(candidates, test, leave_out)
  local grid, members = grid_between(candidates), {}
  for _, member in ipairs(candidates) do
    local followed, problem = pcall(follow, member, grid)
    if not followed then errors.pass_on_fatal(problem) end
    if followed then members[#members + 1] = member else leave_out(member.group, errors.message(problem)) end
  end
  need_two(members, test.parameter)
  test.name, test.df, test.df_F = "LR test", #members - 1, pool_variances(members)
  local is_bound
  test.estimate, test.statistic, is_bound = least_sum(members, grid)
  if is_bound then test.notes[1] = "A fit with the common value stopped short, so the statistic may be too high." end
end

local function by_errors(members, test)
  local precision, sum = 0, 0
  for _, member in ipairs(members) do
    precision, sum = precision + member.se ^ -2, sum + member.estimate * member.se ^ -2
  end
  test.name, test.df, test.estimate, test.statistic = "Wald test", #members - 1, sum / precision, 0
  for _, member in ipairs(members) do
    test.statistic = test.statistic + ((member.estimate - test.estimate) / member.se) ^ 2
  end
end

--- Tests that a parameter has one value in all groups, while the others stay free. The result also has that value as
--- `estimate`. Groups that are inactive or have no standard error for it are left out, and its notes name them.
---@param self GroupFits
---@param name string
---@param options { method: "lr"|"wald"? }?
---@return Test
function equality.equal(self, name, options)
  local groups, members = list.of(self, "equal"), {}
  if type(name) ~= "string" then errors.fail('equal needs the name of a parameter, as in fits:equal("ec50")') end
  list.parameters(groups, name)
  local method = errors.check_options("equal", options, { method = true }).method or "lr"
  local run = errors.choose("method", method, { lr = by_profiles, wald = by_errors })
  local test, left_out = { parameter = name, notes = {} }, {}
  local function leave_out(group, why) left_out[#left_out + 1] = ("%s (%s)"):format(group.title, why) end
  for i, flag in ipairs(flags.of(groups)) do
    local group, fit = groups[i], list.converged(groups[i])
    if flag.is_inactive or not fit then
      leave_out(group, flag.short)
    elseif (rawget(fit.se, name) or 0) > 0 then
      local state = fits.state(fit, "equal")
      members[#members + 1] = { group = group, state = state, position = state.study.layout.positions[name],
        estimate = fit.coef[name], se = fit.se[name] }
    else
      leave_out(group, "no standard error")
    end
  end
  need_two(members, name)
  run(members, test, leave_out)
  test.hypothesis = ("equal %s in %d groups"):format(name, test.df + 1)
  test.notes[#test.notes + 1] = left_out[1] and ("Left out: %s."):format(errors.list(left_out))
  return test_result.new(test)
end

return equality
