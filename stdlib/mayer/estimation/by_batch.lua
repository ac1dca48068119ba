--- Under `by`, an estimator of one search has the same criterion in every group, but for its rows. One group is fitted
--- as usual, as the template, and the engine repeats its search on all. A group's full fit is made when it is read.
local columns = require "mayer.native.column"
local fit = require "mayer.fit"
local operations = require "mayer.native.operations"
local repeated = require "mayer.search.repeated"
local steps = require "mayer.estimation.steps"
local templates = require "mayer.estimation.template"

local fewest_groups, most_failed_templates = 8, 3

---@class Grouping
---@field starts userdata each group's first row, and then one past the last
---@field open_all fun(): Study opens a study of all groups' rows, in that order
---@field fit_apart fun(number: integer): Fit|string fits a group as usual

---@class GroupEstimates: Estimates
---@field template Template one of those that they came from

-- Each group's first place among the rows in use, and how many it has.
local function runs_in(sample, starts)
  if sample.kept then
    local places, kept, place = starts:list(), sample.kept:list(), 1
    for i, start in ipairs(places) do
      while kept[place] and kept[place] < start do place = place + 1 end
      places[i] = place
    end
    starts = columns.new(places)
  end
  local firsts = starts:slice(1, #starts - 1)
  return firsts, starts:slice(2) - firsts
end

local function merged(earlier, later)
  local function merge(a, b) return operations.ifelse(earlier.n:is_missing(), b, a) end
  for k = 1, #later.coef do
    later.coef[k], later.se[k] = merge(earlier.coef[k], later.coef[k]), merge(earlier.se[k], later.se[k])
  end
  later.n = merge(earlier.n, later.n)
  return later
end

--- The estimates of the groups that the engine can fit, if there are any.
---@param grouping Grouping
---@return GroupEstimates?
return function(grouping)
  local whole = #grouping.starts > fewest_groups and steps.pose(grouping.open_all)
  if not whole then return nil end
  local sample = whole.criterion.study.sample
  local firsts, lengths = runs_in(sample, grouping.starts)
  local waiting = operations.above(lengths, #whole.start) * operations.less_equal(lengths, repeated.most_rows)
  local all, failed = nil, 0
  while failed < most_failed_templates and waiting:sum() >= fewest_groups do
    local number = math.tointeger(waiting:which()[1])
    local fitted = grouping.fit_apart(number)
    local template = fit.is(fitted) and templates.of(fitted)
    local chosen
    if template and repeated.has_columns(template.task, sample) then
      local is_general = templates.suits_any_size(fitted, whole)
      chosen = is_general and waiting or waiting * operations.equal(lengths, lengths[number])
      local found = template:in_runs(sample.bindings, firsts, chosen * lengths)
      all = all and merged(all, found) or found
      all.template = template
    else
      chosen, failed = operations.equal(columns.sequence(#lengths), number), failed + 1
    end
    waiting = waiting - chosen
  end
  return all
end
