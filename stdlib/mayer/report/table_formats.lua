--- A comparison of fits in each language.
local markup = require "mayer.report.markup"
local text = require "mayer.report.text"

--- A cell is text, or numbers that are text already, with the brackets around them and their stars.
---@alias Cell string|{ [integer]: string, brackets: string?, stars: string? }

---@class Comparison
---@field rows Cell[][] the first is the header
---@field footer integer? the first row after the parameters
---@field has_remarks boolean? whether the last column holds sentences, which stand at the left
---@field caption string?
---@field note string?

local formats = {}

local function same(value) return value end

local function numbers(cell, each, stars)
  local parts, brackets = {}, cell.brackets or ""
  for k, number in ipairs(cell) do parts[k] = each(number) end
  return brackets:sub(1, 1) .. table.concat(parts, ", ") .. brackets:sub(2) .. (cell.stars and stars(cell.stars) or "")
end

local function rendered(comparison, of_text, of_numbers)
  local rows = {}
  for i, row in ipairs(comparison.rows) do
    rows[i] = {}
    for j, cell in ipairs(row) do rows[i][j] = type(cell) == "string" and of_text(cell) or of_numbers(cell) end
  end
  return rows, comparison.caption and of_text(comparison.caption), comparison.note and of_text(comparison.note)
end

function formats.text(comparison)
  local rows, caption, note = rendered(comparison, text.printable, function(cell) return numbers(cell, same, same) end)
  local remarks, width = {}, 0
  if comparison.has_remarks then
    for i, row in ipairs(rows) do remarks[i] = "  " .. table.remove(row) end
  end
  local lines = text.grid(rows, true)
  for i, line in ipairs(lines) do
    lines[i] = line .. (remarks[i] or "")
    width = math.max(width, text.width(lines[i]))
  end
  local rule = ("-"):rep(width)
  lines[#lines + 1] = rule
  if comparison.footer then table.insert(lines, comparison.footer, rule) end
  table.insert(lines, 2, rule)
  if caption then table.insert(lines, 1, caption) end
  lines[#lines + 1] = note and text.wrap(note, 0)
  return text.join(lines)
end

function formats.markdown(comparison)
  local rows, caption, note = rendered(comparison, markup.markdown,
    function(cell) return markup.markdown(numbers(cell, same, same)) end)
  local lines = {}
  for i, row in ipairs(rows) do lines[i] = "| " .. table.concat(row, " | ") .. " |" end
  table.insert(lines, 2, "| :-- |" .. (" --: |"):rep(#rows[1] - 2)
    .. (comparison.has_remarks and " :-- |" or " --: |"))
  if caption then table.insert(lines, 1, "Table: " .. caption .. "\n") end
  lines[#lines + 1] = note and "\n" .. note
  return table.concat(lines, "\n")
end

local function latex_number(number)
  if not number:find("%d") then return "\\mbox{" .. number .. "}" end
  return (number:gsub("e%+?(-?)0*(%d+)$", " \\times 10^{%1%2}"))
end

local function latex_numbers(cell)
  return "$" .. numbers(cell, latex_number, function(stars) return "{}^{" .. stars .. "}" end) .. "$"
end

function formats.latex(comparison)
  local rows, caption, note = rendered(comparison, markup.latex, latex_numbers)
  local lines = { ("\\begin{tabular}{l%s%s}"):format(("c"):rep(#rows[1] - 2), comparison.has_remarks and "l" or "c") }
  for i, row in ipairs(rows) do
    if i <= 2 or i == comparison.footer then lines[#lines + 1] = "\\hline" end
    lines[#lines + 1] = table.concat(row, " & ") .. " \\\\"
  end
  lines[#lines + 1] = "\\hline\n\\end{tabular}"
  lines[#lines + 1] = note and "\\par\\smallskip{\\footnotesize " .. note .. "\\par}"
  local body = table.concat(lines, "\n")
  return caption and ("\\begin{table}\n\\centering\n\\caption{%s}\n%s\n\\end{table}"):format(caption, body) or body
end

function formats.html(comparison)
  local rows, caption, note = rendered(comparison, markup.html,
    function(cell) return numbers(cell, markup.html, function(stars) return "<sup>" .. stars .. "</sup>" end) end)
  return markup.html_table(rows, { caption = caption, note = note, footer = comparison.footer })
end

function formats.csv(comparison)
  local lines = {}
  for i, row in ipairs((rendered(comparison, function(cell) return cell == "" and "" or markup.csv(cell) end,
    function(cell) return cell[1] end))) do
    lines[i] = table.concat(row, ",")
  end
  return table.concat(lines, "\n")
end

return formats
