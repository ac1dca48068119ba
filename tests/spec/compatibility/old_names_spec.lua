-- Programs written for version 0.1.0 keep their meaning.
local mayer = require "mayer"
local support = require "support"
local near, with = support.near, support.with

local wages = support.data("wages")
local line = { data = wages, model = "wage ~ a + b * education", start = { a = 0, b = 0 } }
local by_nls = mayer.nls(line)

-- A fit by least squares, whose criterion `change` has seen first. It may return another.
local function squares(change, more)
  return mayer.estimator{ name = "own", options = { "model" }, fit = function(study)
    local equations = study:equations(1)
    local criterion = study:least_squares(equations.errors)
    return study:minimize(change(criterion, study, equations) or criterion)
  end }(with(line, more or {}))
end

describe("an estimator of version 0.1.0", function()
  it("has the study's run, spread and clusters, and the solution's limits", function()
    mayer.estimator{ name = "own", options = { "model" }, fit = function(study)
      local e = study:equations(1).errors[1]
      local criterion = study:mean_distance{ objective = e ^ 2 }
      local found = study:minimize(criterion)
      assert.equal(0.8, found.limits.lower[2])
      near(study:run(criterion.plans.value, found.x):get(1, 1), found.value)
      function criterion.fields(_, view)
        assert.equal(6, select(2, study:clusters(view.kind)))
        near(study:spread({ e }, found.x, { name = "sandwich" }):get(1, 1), found.value)
      end
      return found
    end }(with(line, { lower = { b = 0.8 }, vcov = { cluster = "occupation" } }))
  end)

  it("gets a view in fields, and the fit's state in lazy_fields", function()
    local fit = squares(function(criterion)
      function criterion.fields(fit, view) fit.kind, fit.b = view.kind.name, view.point.x[2] end
      criterion.lazy_fields = { state = function(state) return state end }
    end, { vcov = "hc1", upper = { a = -1 } })
    local state = fit.state
    assert.same({ "hc1", "hc1", "hc1", fit.coef.b, fit.coef.b, fit.coef.b },
      { fit.kind, state.kind.name, state.view.kind.name, fit.b, state.x[2], state.found.x[2] })
    assert.same({ fit.n, -1, { 1 }, { true }, true, fit.message, fit.notes, fit.iterations, "wage" },
      { state.study:count(), state.limits.upper[1], state.pinned, state.lacking, state.converged, state.message,
        state.notes, state.iterations, state.equations.labels[1] })
    near(state.view.V:get(2, 2) / fit.n, fit.se.b ^ 2)
    assert.equal("hc1", fit:restrict("b = 1").state.parent.kind.name)
    local mapped = fit:reparameterize{ map = function(p) return { b = mayer.exp(p.c) } end, start = { c = 0 } }
    near(mapped.state.x[2], fit.coef.b, 1e-6)
    assert.same({ "hc1", "hc1" }, { mapped.kind, mapped.state.kind.name })
  end)

  it("may call and replace root, spread, suspects and idle", function()
    local fit = squares(function(criterion, _, equations)
      local point = criterion:expand({ 0, 0 }, { name = "model" })
      local R, spread = criterion:root(point), criterion.spread
      near((R:t() * R):get(2, 2), point.curvature:get(2, 2))
      assert.same({}, criterion:idle())
      assert.equal(equations.errors[1], criterion:suspects()[1])
      assert.is_nil(criterion:spread(point, { name = "model" }))
      near(criterion:spread(point, { name = "sandwich" }, mayer.matrix{ { 1, 0 } }):get(1, 1), (wages.wage ^ 2):mean())
      function criterion.spread(...) return 4 * spread(...) end
    end)
    near(fit.se.b, 2 * by_nls:with_vcov("sandwich").se.b)
    support.refuses(function() squares(function(criterion) function criterion.idle() return { 2 } end end) end, "'b'")
  end)

  it("may be a table of the six methods", function()
    local fit = squares(function(inner, study)
      local own = { study = study }
      for name in ("problem expand root spread suspects idle"):gmatch("%S+") do
        own[name] = function(_, ...) return inner[name](inner, ...) end
      end
      return own
    end)
    local want = by_nls:with_vcov("sandwich")
    near(fit.se.b, want.se.b)
    near(mayer.score(fit, "b = 1").statistic, mayer.score(want, "b = 1").statistic, 1e-6)
  end)

  it("keeps exact_laws and check_kind", function()
    local fit = squares(function(criterion)
      criterion.exact_laws = true
      function criterion.check_kind(kind) assert(kind.name ~= "hc1", "no hc1 here") end
    end)
    assert.equal(fit.n - 2, mayer.wald(fit, "b = 1").df_F)
    assert.error_matches(function() fit:with_vcov("hc1") end, "no hc1 here")
  end)

  it("restricts through its proxy", function()
    local fit = squares(function(criterion, study, equations)
      criterion.proxy = { criterion = study:least_squares{ equations.errors[1] - 1 } }
    end)
    near(fit:restrict("b = 0").coef.a, wages.wage:mean() - 1)
  end)

  it("draws from its law", function()
    local counts = { data = support.data("recreation"), model = "trips ~ exp(a + b * quality)" }
    local fit = squares(function(criterion, _, equations)
      criterion.law = { family = "poisson", variance = { equations.means } }
    end, counts)
    local drawn = fit:simulate{ seed = 1 }.trips
    assert.equal(0, mayer.abs(drawn - mayer.floor(drawn)):max())
    near(drawn:mean(), fit:fitted():mean(), 0.1)
    fit = squares(function(criterion) criterion.law = { family = "normal", variance = { { 4 } }, factor = 100 } end)
    near((fit:simulate{ seed = 1 }.wage - fit:fitted()):sd(), 20, 0.1)
  end)

  it("predicts and draws with the sigma that it gives its fit", function()
    local fit = squares(function(criterion) function criterion.fields(fit) fit.sigma = 100 end end)
    near(fit:predict({ education = { 12 } }, { interval = "prediction" }).se[1], 100, 1e-4)
    near((fit:simulate{ seed = 1 }.wage - fit:fitted()):sd(), 100, 0.1)
  end)

  it("keeps its own options, though common ones now have their names", function()
    for name in ("time panel frequencies define origin initial ode dose ode_tolerance allow_missing"):gmatch("%S+") do
      for _, value in ipairs{ 0.5, "education", { 0.5, 2 }, { a = "not a formula" } } do
        local seen
        local own = mayer.estimator{ name = "own", options = { "model", name }, finds_start = true,
          fit = function(study, options)
            seen = options[name]
            return study:minimize(study:least_squares(study:equations(1).errors))
          end }
        local options = { data = wages, model = line.model, [name] = value }
        local fit = own(options)
        assert.same(value, seen)
        near(fit.coef.b, by_nls.coef.b, 1e-6)
        assert.equal(by_nls.n, fit.n)
        assert.equal(tostring(own{ data = wages, model = line.model }), tostring(fit))
        assert.is_true(own(with(options, { by = "gender" }))[1].converged)
      end
    end
  end)

  it("keeps its own covariance called hc3, and its own option called random", function()
    local own = mayer.estimator{ name = "own", options = { "model", "random" }, kinds = { hc3 = true },
      finds_start = true, fit = function(study)
        return study:minimize(study:mean_distance{ objective = study:equations(1).errors[1] ^ 2 / 2,
          kinds = { hc3 = function(point) return point.curvature end } })
      end }
    near(own{ data = wages, model = line.model, vcov = "hc3", random = "half?" }.se.b, by_nls.se.b / by_nls.sigma)
  end)

  it("keeps its own fields, though methods now have their names", function()
    local fit = squares(function(criterion)
      criterion.lazy_fields = { margins = function() return 1 end, inverse = function() return 2 end }
    end)
    assert.same({ 1, 2 }, { fit.margins, fit.inverse })
  end)
end)

describe("a formula of version 0.1.0", function()
  it("may call a parameter or a column by the name of a new function or constant", function()
    for name in ("inf total root missing integral boxcox voigt weibull t"):gmatch("%S+") do
      local model = ("wage ~ a + %s * education"):format(name)
      near(mayer.nls{ data = wages, model = model }.coef[name], by_nls.coef.b, 1e-6)
      near(mayer.nls{ data = wages, model = model, start = { a = 0, [name] = 0 } }.coef[name], by_nls.coef.b)
      local renamed = wages:rename{ education = name }
      near(mayer.nls{ data = renamed, model = "wage ~ a + b * " .. name }.coef.b, by_nls.coef.b)
    end
  end)

  it("may name a coefficient after its column", function()
    local model = "wage ~ a + b[education] * education"
    for _, start in ipairs{ { a = 0, b = { education = 0 } }, { a = 0, ["b[education]"] = 0 }, false } do
      near(mayer.nls{ data = wages, model = model, start = start or nil }.coef["b[education]"], by_nls.coef.b, 1e-6)
    end
    model = 'wage ~ exp(a - 2 * b[education] * log(education) + (gender == "male") * b[gender])'
    assert.same({ "a", "b[education]", "b[gender]" }, mayer.nls{ data = wages, model = model }.names)
  end)
end)

describe("a test of version 0.1.0", function()
  it("has its law", function() assert.matches("normal", mayer.durbin_watson(by_nls).law) end)
end)
