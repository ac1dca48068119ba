--- What in the data or the model may lie behind a failed search.
local bad_rows = require "mayer.model.bad_rows"
local failure = require "mayer.search.failure"
local errors = require "mayer.base.errors"
local plans = require "mayer.native.plan"

local function infinite_datum(study)
  local sample = study.sample
  for _, source in ipairs(sample.sources) do
    local row = source.name and plans.first_not_finite(sample.bindings[source.leaf])
    if row then return ("Note that %s is infinite in row %d"):format(source.label, sample:row_number(row)) end
  end
  return nil
end

local function exact_fit(study, x)
  local equations = failure.own_equations(study)
  if not (equations and equations.explicit) then return nil end
  for j, response in ipairs(equations.responses) do
    if study:mean(equations.errors[j] ^ 2, x) < 1e-22 * study:mean(response ^ 2, x) then
      return ("Note that the model fits '%s' without error, which leaves no variance to estimate; nls needs none")
        :format(equations.labels[j])
    end
  end
  return nil
end

local function edge_of_domain(found)
  local study, checked = found.criterion.study, { found.criterion:must_be_finite()[1] }
  if not (study.run.estimator and checked[1]) or found.constraints.lower or found.constraints.upper then return nil end
  for _, factor in ipairs{ 1.02, 0.98 } do
    local x = {}
    for i, value in ipairs(found.x) do x[i] = value * factor end
    local _, row = bad_rows.first_undefined(study, checked, x)
    if row then
      return ("Note that close to that point the model is undefined in %s: the best fit may lie on the edge of its "
        .. "domain, or a probability may have rounded to 0 or 1, as with separation")
        :format((bad_rows.describe_row(study, checked, row)))
    end
  end
  return nil
end

local function far_column(study)
  local sample = study.sample
  for _, source in ipairs(sample.sources) do
    local column = sample.bindings[source.leaf]
    if source.name and not column:is_text() then
      local low, high = column:min(), column:max()
      if high > low and math.abs(low) > 1e3 * (high - low) then
        return ("Note that %s is far from 0 beside its range, which can cause this: subtract %.6g from it, in the "
          .. "data or the model"):format(source.label, low)
      end
    end
  end
  return nil
end

local function possible_columns(study)
  if study.options.start ~= nil or not study.run.estimator then return nil end
  local names = require("mayer.data.frame").names(study.sample.data)
  return ("If a parameter was meant to be a column, the columns are %s"):format(errors.list(names))
end

--- A message of failure, and the first clue that applies.
---@param message string
---@param found Solution
---@return string
return function(message, found)
  local criterion = found.criterion
  local study = criterion.study
  local clue = study.run.raised and ("On the way, the model raised: %s"):format(study.run.raised)
    or infinite_datum(study) or criterion.variance and not (criterion.dispersion or criterion.relative_variance)
    and exact_fit(study, found.x)
    or found.status ~= "range" and far_column(study)
    or found.status == "stalled" and (criterion.explain_divergence and criterion.explain_divergence(found.x)
      or edge_of_domain(found))
    or found.status == "flat" and possible_columns(study)
  local advice = require("mayer.search.missing_response").advice(study)
  if advice then message = ("%s. %s"):format(message, advice) end
  return (clue and ("%s. %s"):format(message, clue) or message) .. failure.dropped(study)
end
