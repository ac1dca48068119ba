--- Finds the lines of units between a header and the first row.
local numeric_names = require "mayer.data.read.text.numeric_names"

local units = {}

local MOST_LINES = 4

-- What laboratories write in place of a measurement, in lower case and without points.
local NO_RESULT = {}
for word in ([[nd n/d bd bdl blq bql bloq lod loq lloq uloq mdl nq nr nt tntc tr trace neg negative pos positive
  missing absent unknown error err fail failed invalid over overflow ovrflw undetermined undetected notdetected
  nodata pending ? ?? * ** ***]]):gmatch("%S+") do NO_RESULT[word] = true end

local function in_brackets(cell) return cell:find("^[[(].*[])]$") end

-- Such as 1, 1e-3, 1/s, 10^3/uL, 1000 t and $000.
local function is_scale_factor(cell)
  local rest = cell:match("^1[eE][-+]?%d+(.*)") or cell:match("^1[0,]*(.*)") or cell:match("^%D?000(.*)")
  return rest and not rest:find("^[.%d]")
end

-- A word that stands again among the rows, and not in another heading, is one of the column's values.
local function comes_again(body, position, j)
  for i = position + 1, #body.rows do
    local row = body.rows[i]
    if row[j] == body.rows[position][j] and body:measure(row).number >= math.max(row.word, 1)
      and table.concat(row) ~= table.concat(body.rows[position]) then
      return true
    end
  end
end

local function is_unit(body, position, j)
  local cell = body.rows[position][j]
  if in_brackets(cell) or is_scale_factor(cell) then return true end
  local is_value = cell:find("^[-+.]*%d") or cell:find("^[<>]") or cell:find("^\226\137[\164\165]")
    or NO_RESULT[cell:lower():gsub("[. ]", "")] or not body:kind_of(cell)
  return not (is_value or comes_again(body, position, j))
end

-- Over a column of text, any word may be a value, unless the values are dates or times.
local function is_heading(body, position, j)
  local cell, last = body.rows[position][j], body.rows[#body.rows][j] or ""
  return in_brackets(cell) or cell:lower():find("^units?:?$") or last:find("^%d+[-/:.]%d") and not cell:find("^%d")
end

--- Whether `body.rows[position]` holds units.
---@param body Body
---@param position integer
---@return boolean
function units.fit(body, position)
  if not body.rows[position + 1] then return false end
  local row, below = body:measure(body.rows[position]), body.rows[position + 1]
  local distinct, seen, labelled, bracketed, like_data = 0, {}, false, 0, 0
  if row[1] == "" and not body.numeric[1] and row.number > 2 then return numeric_names.is_scale(body, position) end
  for j, cell in ipairs(row) do
    if cell ~= "" and cell ~= "-" and body.numeric[j] then
      if not is_unit(body, position, j) then return false end
      distinct, seen[cell] = distinct + (seen[cell] and 0 or 1), true
      if cell:find("^%d+$") and not (below[j] or ""):find("[.,]") then like_data = like_data + 1 end
      if in_brackets(cell) and not cell:find("%d[.,]%d") then bracketed = bracketed + 1 end
    elseif cell ~= "" and cell ~= "-" then
      labelled = labelled or not is_heading(body, position, j)
    end
  end
  if bracketed > 0 and bracketed == row.word + row.number then
    return row.word > 0 or bracketed > 1 and not table.concat(below):find("(", 1, true)
  end
  return body.used > 1 and distinct > (labelled and 1 or 0) and row.word > like_data
end

--- The lines of units from `body.rows[start]` on, and what they say of each column.
---@param input Input
---@param body Body
---@param start integer
---@return table[] lines
---@return string[]? labels
function units.take(input, body, start)
  local told, lines, labels = input.options.units, { input.options.units and body.rows[start] or nil }, {}
  if told == false or body.quoted and not told then return lines end
  while #lines < MOST_LINES and units.fit(body, start + #lines) do
    lines[#lines + 1] = body.rows[start + #lines]
  end
  for i, line in ipairs(lines) do
    if i > 1 or not told then
      input:note("%s was read as the columns' units: %s (option `units`)", input:place(line.first),
        input.quote(body.text_of(line)))
    end
    for j, cell in ipairs(line) do
      if cell ~= "" then labels[j] = labels[j] and labels[j] .. ", " .. cell or cell end
    end
  end
  return lines, lines[1] and labels
end

return units
