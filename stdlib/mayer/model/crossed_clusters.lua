--- Rows that are clustered in several ways at once (Cameron, Gelbach and Miller, 2011).
local crossed = {}

local function ways_of(study, vcov)
  local ways = {}
  for k, leaf in ipairs{ vcov.leaf, table.unpack(vcov.crossed) } do
    local numbers, count = study:clusters{ leaf = leaf }
    ways[k] = { numbers = numbers, count = count, sign = 1 }
  end
  return ways
end

--- The way with the fewest clusters: each row's number, and their count.
---@param study Study
---@param vcov VcovType
---@return userdata
---@return integer
function crossed.fewest(study, vcov)
  local fewest
  for _, way in ipairs(ways_of(study, vcov)) do fewest = fewest and fewest.count <= way.count and fewest or way end
  return fewest.numbers, fewest.count
end

--- The sum by inclusion and exclusion over the ways and their intersections, each with its own G / (G - 1).
---@param study Study
---@param vcov VcovType
---@param within fun(numbers: userdata, count: integer): userdata the covariance under one clustering
---@return userdata
function crossed.covariance(study, vcov, within)
  local terms, sum = {}, nil
  for _, way in ipairs(ways_of(study, vcov)) do
    for k = 1, #terms do
      local numbers, cells = (terms[k].numbers * way.count + way.numbers):groups()
      terms[#terms + 1] = { numbers = numbers, count = #cells, sign = -terms[k].sign }
    end
    terms[#terms + 1] = way
  end
  for _, term in ipairs(terms) do
    local factor = vcov.adjust == false and 1 or term.count / (term.count - 1)
    local part = within(term.numbers, term.count) * (term.sign * factor)
    sum = sum and sum + part or part
  end
  return sum
end

return crossed
