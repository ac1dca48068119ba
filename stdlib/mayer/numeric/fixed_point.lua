--- Finds t where `gap(t)` is zero, for a gap that is the step of a slow iteration t <- t + gap(t). Secants lengthen
--- the steps until the sign changes, and the Illinois rule then closes in. The last call of `gap` is at the answer.
---@param gap fun(t: number): number
---@param t number
---@param tolerance number
---@param longest number the longest step, which must not pass over two zeros
---@return boolean found
return function(gap, t, tolerance, longest)
  local value, other, other_value = gap(t), nil, nil
  for _ = 1, 200 do
    if math.abs(value) <= tolerance then return true end
    local bracketed, step = other and other_value * value < 0, value
    if bracketed and math.abs(other - t) < 1e-15 then return math.abs(value) < 1e4 * tolerance end
    if other then step = value * (t - other) / (other_value - value) end
    if not bracketed then
      step = value * (step / value > 0 and math.min(step / value, 20) or 4)
      step = math.max(-longest, math.min(step, longest))
    end
    local next_value = gap(t + step)
    if bracketed and next_value * value > 0 then other_value = other_value / 2 else other, other_value = t, value end
    t, value = t + step, next_value
  end
  return false
end
