--- Restrictions that each give one parameter its value, as the one that fixes a base level does. Solved with the rest
--- they would leave rounding errors in that value, and in its variance of 0.

--- The place that each such restriction sets, by its row of H; and the list of the other rows.
---@param H userdata? the restrictions' Jacobian, by place
---@return table<integer, integer>
---@return integer[]
return function(H)
  local places, others = {}, {}
  for k, row in ipairs(H and H:rows() or {}) do
    local count, last = 0, nil
    for place, slope in ipairs(row) do
      if slope ~= 0 then count, last = count + 1, place end
    end
    if count == 1 then places[k] = last else others[#others + 1] = k end
  end
  return places, others
end
