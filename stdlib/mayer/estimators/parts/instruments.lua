--- Instruments, and the moments q (x) z that they make. Nothing here is larger than the number of moments squared.
local algebra = require "mayer.numeric.linear_algebra"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local graph = require "mayer.graph"
local lists = require "mayer.base.lists"
local matrix = require "mayer.numeric.matrix"
local operations = require "mayer.native.operations"

local instruments = {}

--- One equation's instruments.
---@class InstrumentSet
---@field values any[]
---@field labels string[]
---@field U userdata? whitens them, and leaves out those that are redundant
---@field overlaps table<InstrumentSet, userdata>? the mean products of its whitened instruments with another's

local function add(set, value, label)
  table.insert(set.values, value)
  table.insert(set.labels, label)
end

-- A text column gives a dummy for each level, less the first where there is a constant.
local function add_levels(study, set, name, first)
  local codes, values = study.sample:column(name)
  local levels = values:levels()
  for code = first, #levels do add(set, operations.equal(codes, code), ("%s[%s]"):format(name, levels[code])) end
end

local function read_set(study, list, constant)
  local set = { values = {}, labels = {} }
  if constant then add(set, 1, "the constant") end
  for _, source in ipairs(type(list) == "table" and list or { list }) do
    local column = frame.find(study.sample.data, source)
    if column and column:is_text() then
      add_levels(study, set, source, constant and 2 or 1)
    else
      for _, value in ipairs(study:check_fixed("an instrument", study:values("an instrument", source))) do
        add(set, value, type(source) == "string" and source or "instrument " .. #set.values + 1)
      end
    end
  end
  if #set.values == 0 then errors.fail("there are no instruments") end
  return set
end

--- Reads the options `instruments` and `constant`: a set for each equation, which may be one and the same.
---@param study Study
---@param count integer the number of equations
---@return InstrumentSet[]
function instruments.read(study, count)
  local given, constant = study.options.instruments, study.options.constant
  if given == nil then errors.fail('%s needs instruments, such as { "z1", "log(z2)" }', study.run.estimator.name) end
  if constant ~= nil and type(constant) ~= "boolean" then errors.fail("constant must be true or false") end
  local apart, sets = type(given) == "table" and type(given[1]) == "table", {}
  if apart and #given ~= count then
    errors.fail("instruments has %d lists, but there are %d equations", #given, count)
  end
  for j = 1, count do
    sets[j] = not apart and sets[1] or read_set(study, apart and given[j] or given, constant ~= false)
  end
  study.run.instruments = sets
  return sets
end

-- Advice to follow "too few instruments", where a sum may have been meant as a list.
local function advice(sets)
  for _, set in ipairs(sets) do
    for _, label in ipairs(set.labels) do
      if label:find("+", 1, true) then
        return ('. "%s" is one instrument, a sum; give several as a list, as in { "z1", "z2" }'):format(label)
      end
    end
  end
  return nil
end

-- Below this reciprocal condition, as with a column far from 0, sums of products lose digits that they need.
local well_conditioned = 1e-7

--- Combinations of traced values that span the same and are well-conditioned at x: the values themselves if they are.
---@param study Study
---@param values any[]
---@param x number[]
---@return any[]
function instruments.conditioned(study, values, x)
  local squares = study:cross(values, nil, x)
  if not squares:is_finite() or algebra.conditioning(squares) > well_conditioned then return values end
  local U, left_out = algebra.partial_whitener(squares, function() return study:factor(values, x) end)
  return left_out[1] and values or graph.product(study:hold(U), values)
end

local function whitener(study, set)
  if set.U then return set.U end
  local z = study:times_root_weight(set.values)
  local ZZ = study:cross(z)
  if not ZZ:is_finite() then
    local labels = errors.quoted(set.labels)
    for i, label in ipairs(labels) do labels[i] = "the instrument " .. label end
    require("mayer.model.bad_rows").check_finite(study, z, labels)
  end
  if study:count() < #z then errors.fail("too few rows: %d for %d instruments", study:count(), #z) end
  local U, left_out = algebra.partial_whitener(ZZ, function() return study:factor(z) end)
  for _, i in ipairs(left_out) do
    study:note(("The instrument '%s' is redundant, being a combination of earlier ones, and is left out."):format(
      set.labels[i]))
  end
  set.U = U
  local is_ill_conditioned = not left_out[1] and algebra.conditioning(ZZ) < well_conditioned
  -- A user's weight or distance is for the moments as they were given.
  if is_ill_conditioned and not (study.options.weight or study.options.distance) then
    set.values, set.U = graph.product(study:hold(U), set.values), matrix.identity(#z)
  end
  return set.U
end

local function offsets_of(study, sets, numbers)
  local rows, columns = { 0 }, { 0 }
  for k, j in ipairs(numbers) do
    local height, width = whitener(study, sets[j]):shape()
    rows[k + 1], columns[k + 1] = rows[k] + height, columns[k] + width
  end
  return rows, columns
end

--- The moments of the numbered equations, under the weight (I (x) Z'Z / n)^-1.
---@param study Study
---@param equations Equations
---@param sets InstrumentSet[]
---@param numbers integer[]? all by default
---@return Moments
function instruments.moments(study, equations, sets, numbers)
  numbers = numbers or lists.range(#sets)
  local rows, columns = offsets_of(study, sets, numbers)
  local U, blocks, labels = matrix.zeros(rows[#rows], columns[#columns]), {}, {}
  for k, j in ipairs(numbers) do
    U:put(rows[k] + 1, columns[k] + 1, sets[j].U)
    blocks[k] = { sets[j].values, equations.errors[j] }
    for _, label in ipairs(sets[j].labels) do
      labels[#labels + 1] = ("%s times the error of %s"):format(label, equations.labels[j])
    end
  end
  return study:moments(blocks):weighted(U, { labels = labels, advice = advice(sets) })
end

--- Those moments of all the equations under the weight (Sigma (x) Z'Z / n)^-1.
---@param moments Moments
---@param sets InstrumentSet[]
---@param Sigma userdata
---@return Moments
function instruments.weighted_by(moments, sets, Sigma)
  local study = moments.study
  local rows = offsets_of(study, sets, lists.range(#sets))
  local S = matrix.identity(rows[#rows])
  for i, a in ipairs(sets) do
    a.overlaps = a.overlaps or { [a] = matrix.identity((a.U:shape())) }
    for j, b in ipairs(sets) do
      a.overlaps[b] = a.overlaps[b]
        or a.U * study:cross(study:times_root_weight(a.values), study:times_root_weight(b.values)) * b.U:t()
      S:put(rows[i] + 1, rows[j] + 1, a.overlaps[b] * Sigma:get(i, j))
    end
  end
  return moments:weighted(algebra.whitener(S) * moments.U, { efficient_under = instruments.under_the_model })
end

--- Whether a covariance takes the errors to be independent of the instruments.
---@param vcov VcovType
---@return boolean
function instruments.under_the_model(vcov) return vcov.name == "model" end

return instruments
