--- Says why a fit failed, in terms of its rows and parameters, and what to try.
local bad_rows = require "mayer.model.bad_rows"
local errors = require "mayer.base.errors"
local graph = require "mayer.graph"
local irregular = require "mayer.search.irregular"

local failure = {}

--- The fit's notes so far, to follow a message.
---@param study Study
---@return string
function failure.notes(study)
  local notes = study:notes()
  return #notes > 0 and ". " .. table.concat(notes, " "):gsub("%.$", "") or ""
end

--- The count of rows with gaps, to follow a message.
---@param study Study
---@return string
function failure.dropped(study)
  local count = study.sample.dropped
  return count > 0 and (". %d row%s dropped for missing values, which left %d")
    :format(count, count == 1 and " was" or "s were", study:count()) or ""
end

local function listed(study, positions) return errors.list(errors.quoted(study.layout.names, positions)) end

--- "a = 1 and b = 2"; with `positions`, for those parameters alone.
---@param study Study
---@param x number[]
---@param positions integer[]?
---@return string
function failure.values_of(study, x, positions)
  local parts = {}
  for k = 1, #(positions or x) do
    local i = positions and positions[k] or k
    parts[k] = ("%s = %.6g"):format(study.layout.names[i], x[i])
  end
  return errors.list(parts)
end
local values_of = failure.values_of

local function unrestricted(study, positions, within)
  local restricted, rest = study.graph:inputs(within.restriction and within.restriction.values or {}), {}
  for _, i in ipairs(positions) do
    if not restricted[study.unknowns[i]] then rest[#rest + 1] = i end
  end
  return rest
end

--- Raises an error for parameters that totals take out of the model, unless restrictions settle them.
---@param study Study
---@param positions integer[]
---@param within Constraints
function failure.check_cancelled(study, positions, within)
  local idle = unrestricted(study, positions, within)
  if #idle == 0 then return end
  errors.fail("%s %s not identified: the totals take %s out of the model, as they do the slope of any column that is "
    .. "constant within each unit. Remove such terms, or multiply them by a column that varies there",
    listed(study, idle), #idle > 1 and "are" or "is", #idle > 1 and "them" or "it")
end

--- Raises an error for parameters that neither the criterion nor a restriction depends on.
---@param study Study
---@param positions integer[] those that the criterion does not depend on
---@param within Constraints
function failure.check_unused(study, positions, within)
  local unused = unrestricted(study, positions, within)
  if #unused == 0 then return end
  errors.fail("the model does not depend on %s %s; remove %s from start, or check the spelling%s",
    #unused > 1 and "the parameters" or "the parameter", listed(study, unused), #unused > 1 and "them" or "it",
    failure.notes(study))
end

local function undefined_without_row(found)
  local study, x, restriction = found.criterion.study, found.x, found.constraints.restriction
  if restriction and not require("mayer.graph.vector_function").at(study, restriction.values, x):is_finite() then
    return ("a restriction is undefined at the start, %s; choose other starting values"):format(values_of(study, x))
  end
  return ("the objective or its derivatives overflow at the start, %s; choose other starting values, or rescale the "
    .. "data"):format(values_of(study, x))
end

--- The model's equations, if the study has all their parameters.
---@param study Study
---@return Equations?
function failure.own_equations(study)
  return not (study.equation or study.images) and study.run.equations or nil
end

local spreads_gaps = { add = true, sub = true, mul = true, neg = true }

-- Whether a term or factor that has no parameter is not finite in the row, so that no start can help.
local function is_beyond_help(study, value, row, x)
  if type(value) == "number" or math.abs(study:evaluate({ value }, x)[1][row]) < math.huge then return false end
  if not study:subset{ value }.unknowns[1] then return true end
  local operation, a, b = graph.inspect(value)
  return spreads_gaps[operation] and (is_beyond_help(study, a, row, x) or b and is_beyond_help(study, b, row, x))
end

local function undefined(found)
  local criterion, x = found.criterion, found.x
  local study, must_be_finite = criterion.study, criterion:must_be_finite()
  local k, row
  if must_be_finite[1] then k, row = bad_rows.first_undefined(study, must_be_finite, x) end
  if not k then return undefined_without_row(found) end
  local equations, culprit = failure.own_equations(study), must_be_finite[k]
  local is_value = k <= #(criterion.residuals or criterion.values or { 1 })
  local j = equations and #equations.errors > 1 and bad_rows.first_undefined(study, equations.errors, x)
  local label = j and equations.labels[j] or study.equation
  local subject = label and ("the equation for '%s'"):format(label) or "the model"
  subject = is_value and subject .. " is undefined" or ("a derivative of %s is not finite"):format(subject)
  local place, infinite = bad_rows.describe_row(study, { j and equations.errors[j] or culprit }, row)
  local loop_or_gap = not (infinite or criterion.random) and bad_rows.explain(study, { culprit }, row, x)
  if equations and not (infinite or loop_or_gap) and is_beyond_help(study, equations.errors[j or 1], row, x) then
    return ("%s in %s, in a part that has no parameter, so no start can help; drop such rows or change that part")
      :format(subject, place), true
  end
  local cause = infinite or loop_or_gap or require("mayer.trace.explain_row")(study, row, x)
    or criterion.explain and criterion.explain(row, x)
    or irregular.divides_zeros(study, culprit, row, x) and "it is 0 / 0 there; give that row its limit, with ifelse"
    or "choose other starting values, or set bounds with lower and upper"
  return ("%s%s %s, %s; %s"):format(subject, study.run.estimator and " in " .. place or "",
    found.reason:find("restrictions are met") and "where the restrictions are met" or "at the start",
    values_of(study, x), cause)
end

-- Gauss-Jordan elimination, so that each direction moves few parameters. Entries are in the parameters' scales.
local function sparse_directions(directions)
  for k, direction in ipairs(directions) do
    local largest, pivot = 0, 1
    for _, entry in ipairs(direction) do largest = math.max(largest, math.abs(entry)) end
    while math.abs(direction[pivot]) < 1e-3 * largest do pivot = pivot + 1 end
    for l, other in ipairs(directions) do
      local share = l ~= k and other[pivot] / direction[pivot] or 0
      for i, entry in ipairs(direction) do other[i] = other[i] - share * entry end
    end
  end
  return directions
end

local function describe_move(study, direction, scales)
  local moves, largest, unit = {}, 0, nil
  for _, entry in ipairs(direction) do largest = math.max(largest, math.abs(entry)) end
  for i, entry in ipairs(direction) do
    if math.abs(entry) > 1e-5 * largest then
      unit = unit or entry * scales[i]
      moves[#moves + 1] = ("%s by %+.3g"):format(study.layout.names[i], entry * scales[i] / unit)
    end
  end
  return errors.list(moves)
end

--- Says which parameters cannot be told apart.
---@param study Study
---@param positions integer[]
---@param null { basis: userdata, scales: number[] }? the changes that change nothing, as columns to be scaled
---@return string
function failure.unidentified(study, positions, null)
  if #positions == 1 then
    return ("the parameter %s is not identified: near the estimate, the fit does not depend on it. "
      .. "Remove it, fix it with restrict, or try another start"):format(listed(study, positions))
  end
  local moves, directions = {}, null and sparse_directions(null.basis:t():rows()) or {}
  for k = 1, math.min(#directions, 4) do moves[k] = describe_move(study, directions[k], null.scales) end
  local how = moves[1] and (", since moving %s leaves the fit as it is"):format(table.concat(moves, ", or ")) or ""
  local cure = #directions > 1 and ("Remove %d, or fix them"):format(#directions) or "Remove one, or fix it"
  return ("the parameters %s are not identified: the data cannot tell them apart%s. %s with restrict")
    :format(listed(study, positions), how, cure)
end

local function other_starts(study)
  local options = study.options
  if options.start == nil and study.run.estimator then return "give start, or set bounds with lower and upper" end
  local is_untried = study.run.estimator and not options.multistart
  return ("try other starting values%s, or bounds"):format(is_untried and ", multistart = true" or "")
end

local messages = { undefined = undefined }

function messages.flat(found)
  return found.at_fault and failure.unidentified(found.criterion.study, found.at_fault)
    or "the parameters are not identified: " .. found.reason
end

-- Those of the parameters at fault that have shrunk a millionfold, and those that have not.
local function vanishing_and_growing(found)
  local start, vanishing, growing = found.criterion.study.start, {}, {}
  for _, i in ipairs(found.at_fault or {}) do
    table.insert(math.abs(found.x[i]) < 1e-6 * math.abs(start[i]) and vanishing or growing, i)
  end
  return vanishing, growing
end

function messages.diverged(found)
  local study, vanishing, growing = found.criterion.study, vanishing_and_growing(found)
  local values = values_of(study, found.x, found.at_fault)
  if vanishing[1] and not growing[1] then
    return ("the fit has no proper estimate: it keeps improving as %s shrink%s to zero (%s). This comes of a "
      .. "variance or a width that collapses on rows that are fitted without error; set a bound, or try another start")
      :format(listed(study, vanishing), #vanishing == 1 and "s" or "", values)
  end
  local what = ("the fit has no finite estimate: it keeps improving as %s run%s off to infinity (%s)")
    :format(growing[1] and listed(study, growing) or "the parameters", #growing == 1 and "s" or "", values)
  if require("mayer.search.missing_response").advice(study) then return what end
  local explain = found.criterion.explain_divergence
  return what .. ". " .. (explain and explain(found.x) or "This comes of separation, a group whose "
    .. "counts are all zero, or data that do not level off as the model does; drop that term or those rows, set a "
    .. "bound, or try another start")
end

function messages.range(found)
  local study = found.criterion.study
  return ("no double can hold the estimate of %s with its variance: the fit still improves at %s. This comes of a "
    .. "column that is far from 0, such as a year; shift it, as in a * exp(b * (year - 2000)), or divide it if it has "
    .. "a power"):format(listed(study, found.at_fault), values_of(study, found.x))
end

function messages.stalled(found)
  local study = found.criterion.study
  return ("the search did not converge: %s. It stopped at %s%s; %s"):format(found.reason, values_of(study, found.x),
    found.at_fault and (", where it cannot place %s"):format(listed(study, found.at_fault)) or "", other_starts(study))
end

function messages.limit(found)
  local study = found.criterion.study
  local drift = found.at_fault and (", with %s still on the move, so the best fit may lie at infinity")
    :format(listed(study, found.at_fault))
  return ("the search did not converge in %d iterations: %s. It stopped at %s%s; raise max_iterations, %s")
    :format(found.iterations, found.reason, values_of(study, found.x), drift or "", other_starts(study))
end

function messages.infeasible(found)
  local within, labels = found.constraints, {}
  if within.restriction then table.move(within.restriction.labels, 1, #within.restriction.labels, 1, labels) end
  for _, inequality in ipairs(within.inequalities or {}) do table.insert(labels, inequality.label) end
  return ("the restrictions cannot be met: no point was found where %s %s%s. They may be contradictory"):format(
    errors.list(errors.quoted(labels)), #labels > 1 and "all hold" or "holds",
    (within.lower or within.upper) and " within the bounds" or "")
end

local function removable_singularity(found)
  if found.status == "infeasible" then return nil end
  local positions, x = irregular.singularity(found, 1e-4)
  return positions and ("the model is undefined at %s, where it divides by zero, though it has a limit there (a "
    .. "removable singularity). Start, restrict or test a little way off, or write the limit itself, as "
    .. "boxcox(y, l) does for (y^l - 1) / l"):format(values_of(found.criterion.study, x, positions))
end

local function kink(found)
  local study, position = found.criterion.study, found.status == "stalled" and irregular.kink(found)
  return position and ("the search did not converge: it stopped at %s, on a kink of the objective, where the slope in "
    .. "%s jumps. For absolute errors or quantiles, use quantreg; otherwise smooth the corner, as sqrt(u^2 + 1e-6) "
    .. "does for abs(u)"):format(values_of(study, found.x), listed(study, { position }))
end

--- The message for a search that did not converge.
---@param found Solution
---@return string
---@return boolean? hopeless whether every start would fail alike
function failure.failure(found)
  if found.message then return found.message end
  local irregularity = removable_singularity(found) or kink(found)
  if irregularity then return irregularity end
  local message, hopeless = messages[found.status](found)
  if found.status == "undefined" then return message .. failure.dropped(found.criterion.study), hopeless end
  return require("mayer.search.failure_hints")(message, found)
end

return failure
