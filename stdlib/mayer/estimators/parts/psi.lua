--- The psi functions of robust regression, with their integrals rho and beta, the normal mean of psi^2.
local errors = require "mayer.base.errors"
local operations = require "mayer.native.operations"
local quadrature = require "mayer.numeric.quadrature"

local function is_finite(x) return math.abs(x) < math.huge end

local max, min = operations.max, operations.min

---@class Psi
---@field of fun(u: any): any
---@field slope fun(u: any): any
---@field weight fun(u: any): any psi(u) / u
---@field rho fun(u: any): any
---@field beta fun(): number
---@field redescends boolean

local built_in = { huber = { k = 1.345 }, biweight = { k = 4.685 }, tanh = {} }

function built_in.huber.psi(u, k) return max(min(u, k), -k) end

function built_in.huber.rho(u, k)
  local psi = built_in.huber.psi(u, k)
  return psi * (u - psi / 2)
end

function built_in.biweight.psi(u, k) return operations.times(u, (1 - min((u / k) ^ 2, 1)) ^ 2) end

function built_in.biweight.rho(u, k)
  local z = min((u / k) ^ 2, 1)
  return k ^ 2 / 6 * z * (3 + z * (z - 3))
end

function built_in.tanh.psi(u) return operations.tanh(u / 2) / 2 end
function built_in.tanh.rho(u) return (operations.softplus(u) + operations.softplus(-u)) / 2 - math.log(2) end

local function normal_square(psi) return quadrature.normal_mean(function(u) return psi(u) ^ 2 end) end

local function read_own(study, f)
  local function plain(u)
    local value = f(u)
    if type(value) ~= "number" or not is_finite(value) then
      errors.fail("psi(%g) is %s, not a finite number", u, tostring(value))
    end
    return value
  end
  local results, integrals = {}, {} -- each argument is traced once
  local function traced(u)
    results[u] = results[u] or study:apply("psi", f, u)[1]
    return results[u]
  end
  if plain(1e-3) <= 0 or plain(-1e-3) >= 0 then errors.fail("psi(u) must have the sign of u near 0") end
  return {
    redescends = plain(1e3) < 0.9 * math.max(plain(1), plain(3)), of = traced, beta = function()
      return normal_square(plain)
    end,
    rho = function(u)
      integrals[u] = integrals[u] or quadrature.integral(plain, traced, u)
      return integrals[u] or errors.fail("psi has too many kinks or waves to be integrated")
    end,
  }
end

local known_betas = {}

local function read(study)
  local name, k = study.options.psi or "huber", study.options.k
  local chosen = type(name) ~= "function" and errors.choose("psi", name, built_in)
  if k ~= nil and not (chosen and chosen.k) then errors.fail('k belongs to psi = "huber" or "biweight"') end
  if not chosen then return read_own(study, name) end
  if k ~= nil and not (type(k) == "number" and k > 0 and k < math.huge) then
    errors.fail("k must be a positive number")
  end
  k = k or chosen.k or 0
  local function of(u) return chosen.psi(u, k) end
  return {
    redescends = name == "biweight", of = of, rho = function(u) return chosen.rho(u, k) end,
    beta = function()
      if known_betas[name] == nil or known_betas[name].k ~= k then known_betas[name] = { k = k, normal_square(of) } end
      return known_betas[name][1]
    end,
  }
end

--- Reads the options `psi` and `k`.
---@param study Study
---@return Psi
return function(study)
  local psi = read(study)
  function psi.slope(u) return study:derivatives(psi.of(u), { u })[1] end
  function psi.weight(u)
    return operations.ifelse(operations.above(operations.abs(u), 1e-100), psi.of(u) / u, psi.slope(u))
  end
  return psi
end
