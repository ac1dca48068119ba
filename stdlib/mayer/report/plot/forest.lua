--- A panel with a line for each estimate and its interval.
---@param estimates { name: string, value: number, low: number, high: number }[]
---@param xlabel string
---@return Panel
return function(estimates, xlabel)
  local panel = { xlabel = xlabel, names = {}, ylim = { -#estimates - 0.6, -0.4 } }
  for k, row in ipairs(estimates) do
    panel.names[k] = row.name
    panel[#panel + 1] = { style = "lines", x = { row.low, row.high }, y = { -k, -k } }
    panel[#panel + 1] = { style = "points", x = { row.value }, y = { -k } }
  end
  return panel
end
