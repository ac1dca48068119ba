-- The terms of mayer.linear. tests/support/linear_terms.R prints the expected values.
local mayer = require "mayer"
local support = require "support"

local wages = mayer.read("examples/data/wages.csv")
wages.k = mayer.floor(wages.education / 6)
local new = { education = { 13 }, experience = { 7.5 }, gender = { "male" }, occupation = { "sales" }, k = { 2 } }

local function fit_of(terms, options)
  local index, start = mayer.linear(wages, terms, options)
  return mayer.nls{ data = wages, response = "wage", model = index, start = start }, index
end

describe("mayer.linear", function()
  -- The terms; and lm's rank, sum of squares and prediction for the new row.
  for _, case in ipairs{
    { { "education", "gender", "education:gender", "experience^2" },
      5, 10790.061634378, 9.211411606 },
    { { "factor(k)", "log(1 + experience):gender" },
      6, 11438.073779970, 9.560799277 },
    { { "gender:occupation", "education * log(education)" },
      13, 10378.539768499, 9.193154377 },
    { { "gender", "occupation", "occupation:gender", "education:experience" },
      13, 10277.299290522, 8.356461019 },
    { { "factor(experience > 20)", "education * (gender == 'male')" },
      3, 12852.322681777, 9.954980498 },
  } do
    it("agrees with R on " .. table.concat(case[1], " + "), function()
      local fit, index = fit_of(case[1])
      assert.same({ "compiled", case[2] }, { fit.engine, #fit.names })
      assert.near(case[3], fit.ssr, 1e-6)
      assert.near(case[4], fit:predict(new)[1], 1e-7)
      assert.near(case[4], index(fit.coef, mayer.frame(new):row(1)), 1e-7)
    end)
  end

  it("names parameters after their terms", function()
    local _, start = mayer.linear(wages, { "k^2", "factor(k > 1)", "k : gender", "factor(k)" }, { constant = false })
    assert.same({ ["k^2"] = 0, ["(k > 1)[0]"] = 0, ["(k > 1)[1]"] = 0, ["k:gender[female]"] = 0, ["k:gender[male]"] = 0,
      ["k[1]"] = 0, ["k[2]"] = 0, ["k[3]"] = 0 }, start)
    _, start = mayer.linear({ ["a:b"] = { 1 }, c = { 2 } }, { "a:b", "`a:b`:c" })
    assert.same({ const = 0, ["a:b"] = 0, ["a:b:c"] = 0 }, start)
  end)

  it("lets marginal effects see through its terms", function()
    local fit = fit_of{ "experience", "experience^2", "gender", "experience:gender", "factor(k)" }
    local b, effects, mean = fit.coef, fit:margins().estimate, wages.experience:mean()
    local males = #wages:filter('gender == "male"') / #wages
    assert.near(b.experience + 2 * b["experience^2"] * mean + b["experience:gender[male]"] * males,
      effects.experience, 1e-10)
    assert.near(b["gender[male]"] + b["experience:gender[male]"] * mean, effects["gender[male]"], 1e-10)
    assert.near(b["k[2]"], effects["k[2]"], 1e-10)
  end)

  it("refuses to predict for a level that it was not shown, and gives NaN for a gap", function()
    local fit = fit_of{ "education", "factor(k)" }
    assert.equal(1, fit:predict{ education = { 9, 9, 0 / 0 }, k = { 0 / 0, 2, 2 } }:count())
    support.refuses(function() fit:predict{ education = { 9, 9 }, k = { 0 / 0, 2.5 } } end, "row 2", "k = 2.5",
      "'factor(k)' has a level")
    support.refuses(function() fit:inverse(9, { x = "education", at = { k = 2.5 } }) end, "k = 2.5")
    support.refuses(function() fit_of{ "gender:factor(k)" }:predict{ gender = { "male" }, k = { 7 } } end, "k = 7")
  end)

  it("refuses a bad term, and too many levels, at once", function()
    for term, problem in pairs{ ["educaton^2"] = "did you mean 'education'", ["gender^2"] = "holds text",
      ["lag(k)"] = "d:lag", ["k:"] = "lacks a name", ["wage ~ k"] = "~" } do
      support.refuses(function() mayer.linear(wages, { term }) end, problem)
    end
    local ids = require("mayer.base.lists").range(10002)
    support.refuses(function() mayer.linear({ id = ids }, { "factor(id)" }) end, "10000", "factor(id)", "10002 levels")
  end)
end)
