--- The estimator's own criterion, beneath any reparameterizations of a fit.
---@class Origin
---@field criterion Criterion
---@field point Point its point that matches the fit's
---@field G userdata? the Jacobian of its parameters in the fit's; nil where they are the same
---@field translate fun(values: any[]): any[] its traced values, in the fit's parameters

---@param state FitState
---@param point Point? the fit's own by default
---@return Origin
return function(state, point)
  local criterion, maps, G = state.criterion, {}, nil
  point = point or state.sandwich.point
  while criterion.inner do
    maps[#maps + 1], G = criterion, G and point.G * G or point.G
    criterion, point = criterion.inner, point.inner
  end
  local function translate(values)
    for k = #maps, 1, -1 do
      values = state.study.graph:substitute(values, maps[k].inner.study.unknowns, maps[k].images)
    end
    return values
  end
  return { criterion = criterion, point = point, G = G, translate = translate }
end
