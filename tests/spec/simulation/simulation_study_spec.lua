local support = require "support"

describe("the simulation study", function()
  local replications, for_size = 100, 300
  local rows = require("examples.simulation_study")(replications, 500, for_size)

  -- A size of 0 or of 10% lies outside this, for each test.
  local function allowed(rate, count) return 3.3 * math.sqrt(rate * (1 - rate) / count) end

  it("has every test of six estimators, and no failure", function()
    assert.equal(18, #rows)
    for _, row in ipairs(rows) do assert.equal(0, row.failed) end
  end)

  it("rejects 5% of true hypotheses, and as many false ones as power predicts", function()
    for _, row in ipairs(rows) do
      local label = row.estimator .. " " .. row.test
      support.near(row.size, 0.05, 0, allowed(0.05, for_size), label .. " size")
      support.near(row.power, row.predicted, 0, allowed(row.predicted, replications), label .. " power")
    end
  end)

  it("does so more exactly over the six together", function()
    for first = 1, 3 do
      local size, excess = 0, 0
      for k = first, 18, 3 do
        size, excess = size + rows[k].size / 6, excess + (rows[k].power - rows[k].predicted) / 6
      end
      support.near(size, 0.05, 0, allowed(0.05, 6 * for_size), rows[first].test .. " size")
      support.near(excess, 0, 0, allowed(0.5, 6 * replications), rows[first].test .. " power less its prediction")
    end
  end)
end)
