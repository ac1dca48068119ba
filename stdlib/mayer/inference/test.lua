local errors = require "mayer.base.errors"
local lists = require "mayer.base.lists"
local lr = require "mayer.inference.lr"
local test_result = require "mayer.inference.test_result"
local score = require "mayer.inference.score"
local wald = require "mayer.inference.wald"

---@class Tests
---@field hypothesis string
---@field wald Test?
---@field score Test?
---@field lr Test?
---@field notes string[] why a test is missing
local Tests = { __name = "tests" }

local order, titles = { "wald", "score", "lr" }, { wald = "Wald", score = "Score", lr = "LR" }

function Tests:__tostring()
  local lines = { "Tests of " .. self.hypothesis, ("  %-5s %12s %4s %10s  %s"):format("", "statistic", "df", "p",
    "distribution") }
  for _, key in ipairs(order) do
    local test = self[key]
    if test then
      lines[#lines + 1] = ("  %-5s %12.6g %4d %10s  %s%s"):format(titles[key], test.statistic, test.df,
        test_result.p_text(test.p), test_result.distribution(test),
        test.F and ("; %s gives p %s"):format(test_result.F_distribution(test), test_result.p_text(test.p_F)) or "")
    end
  end
  return table.concat(lists.extend(lines, self.notes), "\n")
end

--- The Wald, score and LR tests side by side, in the fields `wald`, `score` and `lr`. One that does not exist for
--- this hypothesis is left out, with a note.
---@param fitted Fit
---@param source string|string[]|function the hypothesis
---@return Tests
local function test(fitted, source)
  local tests, problems = { notes = {} }, {}
  local function attempt(key, run, ...)
    local done, result = pcall(run, ...)
    if done then return result end
    errors.pass_on_fatal(result)
    problems[#problems + 1] = result
    table.insert(tests.notes, ("No %s test: %s."):format(key, errors.message(result)))
  end
  tests.wald = attempt("Wald", wald, fitted, source)
  local restricted = attempt("score or LR", require("mayer.fit.restrict").restrict, fitted, source)
  tests.score = restricted and attempt("score", score, fitted, restricted)
  tests.lr = restricted and attempt("LR", lr, fitted, restricted)
  tests.hypothesis = (tests.wald or tests.score or tests.lr or error(problems[1], 0)).hypothesis
  return setmetatable(tests, Tests)
end

return test
