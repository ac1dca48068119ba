local errors = require "mayer.base.errors"
local estimator = require "mayer.estimation.estimator"
local families = require "mayer.estimators.parts.families"

---@class PmlOptions: CommonOptions
---@field model string|string[]|function the mean: "y ~ f(x)", a list of those, or `function(p, r)`
---@field response string|string[]? the columns whose means the model gives; one text column stands for its levels
---@field family string|table? normal, poisson, gamma, binomial, negbin, multinomial, mvnormal, or `{A = f, C = f}`
---@field shape number|string? for "gamma"; 1 by default
---@field trials number|string? for "binomial"; 1 by default
---@field size number|string? for "negbin"
---@field Omega userdata|table? for "mvnormal"; the identity by default

-- A family of one equation, and the option that gives its nuisance parameter.
local function univariate(name, option)
  return function(study, options)
    local equations, given = families.equations(study, 1), options[option]
    if name == "negbin" and not given then errors.fail("the negbin family needs size; qgpml estimates it") end
    local nuisance = given and families.check_positive(study, option, study:datum(option, given))
    return families[name](study, equations.responses[1], equations.means[1], nuisance)
  end
end

local by_name = {
  poisson = univariate("poisson"), gamma = univariate("gamma", "shape"),
  binomial = univariate("binomial", "trials"), negbin = univariate("negbin", "size"),
}

function by_name.normal(study) return families.mvnormal(study, families.equations(study, 1)) end
function by_name.mvnormal(study, options) return families.mvnormal(study, families.equations(study), options.Omega) end

function by_name.multinomial(study)
  local equations = families.equations(study)
  return families.multinomial(study, equations.responses, equations.means)
end

local owners = { shape = "gamma", trials = "binomial", size = "negbin", Omega = "mvnormal" }

--- Pseudo maximum likelihood of type I (Gourieroux, Monfort and Trognon, 1981). The estimate is consistent if the
--- mean is right, whatever the distribution of y, which need not be whole or in the family's support.
---@type fun(options: PmlOptions): Fit
local pml = estimator{
  name = "pml", title = "Pseudo maximum likelihood", vcov = "sandwich",
  options = { "model", "response", "family", "shape", "trials", "size", "Omega" },
  in_blocks = true,

  one_search = function(options)
    local nuisance = options.shape or options.trials or options.size or 1
    return type(nuisance) == "number" and type(options.model) ~= "table" and options.family ~= "multinomial"
      and options.family ~= "mvnormal" and type(options.family) ~= "table"
  end,

  fit = function(study, options)
    local family = options.family or "normal"
    for option, owner in pairs(owners) do
      if options[option] ~= nil and family ~= owner then errors.fail('%s belongs to family = "%s"', option, owner) end
    end
    if type(family) == "table" then return study:minimize(families.own(study, families.equations(study), family)) end
    return study:minimize(errors.choose("family", family, by_name)(study, options))
  end,
}

return pml
