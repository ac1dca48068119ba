--- A matrix as text, with each column's decimal points in line.
local MOST_ROWS, MOST_COLUMNS = 40, 12

local function number_text(x)
  if x ~= x then return "nan" end
  if x == math.floor(x) and math.abs(x) < 1e10 then return ("%d"):format(x) end
  return ("%.6g"):format(x)
end

-- The positions to show, with false for the gap in a long run.
local function shown(count, most)
  local positions = {}
  for i = 1, math.min(count, most) do positions[i] = (count <= most or i <= most // 2) and i or count - most + i end
  if count > most then table.insert(positions, most // 2 + 1, false) end
  return positions
end

local function aligned(texts)
  local heads, before, after = {}, 0, 0
  for i, text in ipairs(texts) do
    heads[i] = text == "..." and #text or #(text:match("^-?%d+") or text)
    before, after = math.max(before, heads[i]), math.max(after, #text - heads[i])
  end
  for i, text in ipairs(texts) do
    texts[i] = (" "):rep(before - heads[i]) .. text .. (" "):rep(after - #text + heads[i])
  end
  return texts
end

return function(A)
  local height, width = A:shape()
  local heading = ("%d x %d matrix"):format(height, width)
  if height == 0 or width == 0 then return heading end
  local rows, lines = shown(height, MOST_ROWS), {}
  for _, j in ipairs(shown(width, MOST_COLUMNS)) do
    local texts = {}
    for k, i in ipairs(rows) do texts[k] = i and j and number_text(A:get(i, j)) or "..." end
    for k, text in ipairs(aligned(texts)) do lines[k] = (lines[k] or "") .. "  " .. text end
  end
  for k, line in ipairs(lines) do lines[k] = line:gsub(" +$", "") end
  return heading .. "\n" .. table.concat(lines, "\n")
end
