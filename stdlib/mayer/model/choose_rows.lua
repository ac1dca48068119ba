--- Chooses a sample's rows: those with a gap or a weight of 0 leave, and those with a frequency are repeated.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local operations = require "mayer.native.operations"
local plans = require "mayer.native.plan"

-- How many rows of a longer table those with a gap stand for.
local function count_with_gaps(sample, gaps)
  local frequencies, flags = table.unpack(sample:evaluate({ sample.frequencies, gaps }, {}, {}))
  frequencies = frequencies:take(flags:which())
  return math.tointeger(frequencies:sum() + frequencies:is_missing():sum()) or #frequencies
end

local function drop_gaps(sample)
  local gaps, culprits
  for _, source in ipairs(sample.sources) do
    if sample.required.leaves[source.leaf] and plans.first_not_finite(source.values)
      and source.values:count() < sample.rows then
      gaps, culprits = require("mayer.graph.constructs").missing(source.leaf) + (gaps or 0), culprits or {}
      culprits[#culprits + 1] = source.label
    end
  end
  if not gaps then return end
  local rows = sample:evaluate({ operations.equal(gaps, 0) }, {}, {})[1]:which()
  if #rows == 0 then errors.fail("no row is left: each has a missing value in %s", errors.list(culprits, "or")) end
  sample.dropped = sample.frequencies and count_with_gaps(sample, gaps) or sample.rows - #rows
  sample:keep(rows)
end

local function drop_other_gaps(sample)
  local rows = operations.equal(sample:evaluate({ sample.required.gap }, {}, {})[1], 0):which()
  if #rows == 0 then errors.fail("no row is left: each lacks %s", errors.list(sample.required.labels, "or")) end
  if #rows == sample.rows then return end
  sample.dropped = sample.dropped + sample.rows - #rows
  sample:keep(rows)
end

local most_repeated = 5e7

local function repeat_rows(sample)
  local frequencies, used, starts, length = sample:evaluate({ sample.frequencies }, {}, {})[1]:list(), {}, { 1 }, 0
  for row, frequency in ipairs(frequencies) do
    if not (frequency >= 0 and math.tointeger(frequency)) then
      errors.fail("frequencies must be whole numbers, 0 or more, but row %d has %g; for precisions, use weights",
        sample:row_number(row), frequency)
    end
    length = length + frequency
    if frequency > 0 then used[#used + 1], starts[#starts + 1] = row, length + 1 end
  end
  if length == 0 then errors.fail("every row has a frequency of 0") end
  if length > most_repeated then
    errors.fail("frequencies may add up to %d, not to %.0f; as weights, they give the same estimates", most_repeated,
      length)
  end
  local _, _, owners = require("mayer.native.units").expand(columns.new(starts), columns.sequence(#used))
  sample:keep(#used == #frequencies and owners or columns.new(used):take(owners))
end

local function drop_weightless(sample)
  local weights = sample:evaluate({ sample.weights }, {}, {})[1]
  local wrong = plans.first_not_finite(weights) or weights:min() < 0 and operations.above(0, weights):which()[1]
  if wrong then
    errors.fail("weights must be finite and not negative, but row %d has %g", sample:row_number(wrong), weights[wrong])
  end
  if weights:min() > 0 then return end
  local rows = weights:which()
  if #rows == 0 then errors.fail("every row has a weight of 0") end
  table.insert(sample.notes, sample.rows - #rows == 1 and "1 row of weight 0 is left out."
    or ("%d rows of weight 0 are left out."):format(sample.rows - #rows))
  sample:keep(rows)
end

---@param sample Sample
local function choose_rows(sample)
  if sample.rows == 0 then errors.fail("the data have no rows") end
  drop_gaps(sample)
  if sample.required.gap ~= 0 then drop_other_gaps(sample) end
  if sample.frequencies then repeat_rows(sample) end
  if sample.weights then drop_weightless(sample) end
end

return choose_rows
