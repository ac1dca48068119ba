local mayer = require "mayer"
local random_model = require "support.random_models"
local studies = require "support.studies"

local function same(a, b) return a == b or a ~= a and b ~= b or math.abs(a - b) <= 1e-9 * (1 + math.abs(b)) end

local function random_rows(random)
  local data = { x = {}, z = {}, code = {}, site = {} }
  for i = 1, 21 do
    data.x[i], data.z[i], data.code[i] = random:normal(), random:integer(0, 4) / 2, random:integer(0, 3) + 0.0
    data.site[i] = ({ "north", "south", "east" })[i % 3 + 1]
  end
  return data
end

local function plain_values(model, data, p)
  local values, failures = {}, 0
  for i = 1, #data.x do
    local done, value = pcall(model, p, { x = data.x[i], z = data.z[i], code = data.code[i], site = data.site[i] })
    values[i], failures = done and value or 0 / 0, failures + (done and 0 or 1)
  end
  return values, failures
end

-- Columns of the value and its derivatives; nil where the model is refused at the start.
local function through_engine(model, data, start)
  local study = studies.open(data, start)
  local done, value = pcall(study.value, study, "model", model)
  if not done then return nil end
  local columns = study:evaluate{ value, table.unpack(study:gradient(value)) }
  return columns, study.run.engine_note
end

describe("a random model function", function()
  it("means the same compiled, row by row, and on plain numbers", function()
    local count, compiled_count, compared = tonumber(os.getenv("MAYER_RANDOM_MODELS")) or 150, 0, 0
    for seed = 1, count do
      local random = mayer.random(seed)
      local model, source = random_model(random)
      local data = random_rows(random)
      local start = { a = random:normal(), b = random:normal(), north = 1.3, east = -0.7,
        list = { 0.37, random:normal() } }
      local want, failures = plain_values(model, data, start)
      local traced, note = through_engine(model, data, start)
      local rowwise = through_engine(studies.untraceable(model), data, start)
      assert(failures > 0 or traced and rowwise, source)
      assert(not (note or ""):find("could not be traced"), note)
      for i = 1, traced and #want or 0 do
        assert(same(traced[1][i], want[i]), ("seed %d, row %d: %s, not %s\n%s"):format(seed, i, traced[1][i], want[i],
          source))
        for k = 1, rowwise and #traced or 0 do
          assert(same(traced[k][i], rowwise[k][i]), ("seed %d, row %d, derivative %d: %s and %s\n%s"):format(seed, i,
            k - 1,
            traced[k][i], rowwise[k][i], source))
        end
      end
      compiled_count = compiled_count + (traced and not note and 1 or 0)
      compared = compared + (traced and rowwise and not note and 1 or 0)
    end
    -- Some have a list whose length depends on the row, or pass a new table from one turn of a loop to the next.
    assert.is_true(compiled_count > 0.8 * count)
    assert.is_true(compared > 0.65 * count)
  end)
end)
