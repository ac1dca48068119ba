--- The rows under the estimates in a table of fits.
local statistics = require "mayer.report.statistics"
local fits = require "mayer.fit"

local measures = {}

--- A column of the table.
---@alias Entry { fit: Fit|false, margins: Margins?, title: string, is_group: boolean? }

local LONGEST_IN_CELL = 12

local labels = { "Response", "Method", "Effects", "Covariance", "Restrictions", "Rows", "R-squared", "Residual scale",
  "Log likelihood", "AIC", "BIC", "J statistic", "J test's p", "Converged" }

local function response_of(state)
  local equations, names = state.equations, {}
  if not equations then return nil end
  for j, label in ipairs(equations.labels) do
    names[#names + 1] = equations.means[j] and label or nil
  end
  if #names > 3 then return ("%s, ..., %s"):format(names[1], names[#names]) end
  return names[1] and table.concat(names, ", ")
end

local function of_entry(entry)
  local fit = entry.fit
  if not fit then return { Converged = "NO" } end
  local state, restrictions = fits.state(fit, "table"), {}
  for k, row in ipairs(statistics.restrictions(fit)) do restrictions[k] = row.restriction end
  local found = { Response = response_of(state), Method = fit.method, Covariance = state.vcov_type.label,
    Restrictions = restrictions[1] and table.concat(restrictions, "; "), Rows = { tostring(fit.n) },
    Converged = not fit.converged and "NO" or nil }
  if entry.margins then
    found.Response, found.Effects = entry.margins.response, entry.margins.where
    return found
  end
  local test = statistics.overid(fit) or {}
  local single = state.equations and #state.equations.labels == 1 and statistics.equations(state)[1] or {}
  found["R-squared"], found["J statistic"], found["J test's p"] = single.r2, test.statistic, test.p
  for label, key in pairs{ ["Residual scale"] = "sigma", ["Log likelihood"] = "loglik", AIC = "aic", BIC = "bic" } do
    found[label] = statistics.field(fit, key)
  end
  return found
end

-- The responses' values are compared, not their names: their mean and their mean square. A saved fit has only names.
local function fingerprint(fit)
  local state, sum, squares = fits.state(fit, "table"), 0, 0
  if not (state.equations and state.equations.explicit) then return nil end
  if state.saved then return { name = response_of(state) } end
  for _, y in ipairs(state.equations.responses) do
    sum, squares = sum + state.study:mean(y, state.x), squares + state.study:mean(y ^ 2, state.x)
  end
  return { name = response_of(state), mean = sum, size = math.sqrt(squares) }
end

local function differ(a, b)
  if not (a.size and b.size) then return a.name ~= b.name end
  return math.abs(a.mean - b.mean) + math.abs(a.size - b.size) > 1e-9 * a.size
end

local function warning_for(entries, all)
  local first, known
  for k, entry in ipairs(entries) do
    if all[k]["Log likelihood"] and not entry.is_group then
      local own = statistics.attempt(fingerprint, entry.fit)
      first, known = first or entry.fit, known or own
      local what = entry.fit.n ~= first.n and "rows" or own and differ(known, own) and "responses"
      if what then
        return ("Warning: the fits have different %s, so their log likelihoods, AIC and BIC cannot be compared.")
          :format(what)
      end
    end
  end
  return nil
end

-- A long name of a covariance would widen every column, so one that all share is said once.
local function shared_covariance(all)
  local label = all[1].Covariance
  for _, found in ipairs(all) do
    if found.Covariance ~= label then return nil end
  end
  return #all > 1 and label and #label > LONGEST_IN_CELL and label or nil
end

--- Appends a row for each measure that some column has.
---@param rows Cell[][]
---@param entries Entry[]
---@param number fun(x: number): string
---@param has_note boolean whether the format has a note under the table
---@return string? warning where the columns' likelihoods are not of the same data
---@return string? remark for the note, in place of a row
function measures.add(rows, entries, number, has_note)
  local all = {}
  for k, entry in ipairs(entries) do all[k] = of_entry(entry) end
  local covariance = has_note and shared_covariance(all)
  if covariance then
    for _, found in ipairs(all) do found.Covariance = nil end
  end
  for _, label in ipairs(labels) do
    local row, any = { label }, false
    for k, found in ipairs(all) do
      local value = found[label]
      row[k + 1] = type(value) == "number" and { number(value) } or value or label == "Converged" and "yes" or ""
      any = any or value
    end
    rows[#rows + 1] = any and row or nil
  end
  return warning_for(entries, all), covariance and ("Covariance: %s."):format(covariance) or nil
end

return measures
