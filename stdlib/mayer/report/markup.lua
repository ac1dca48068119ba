--- Text that stays text in other languages.
local text = require "mayer.report.text"

local markup = {}

local entities = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;", ["'"] = "&#39;" }

--- Text for an HTML element or attribute.
---@param value string
---@return string
function markup.html(value) return (text.printable(value):gsub("[&<>\"']", entities)) end

--- Text for a cell of a Markdown table.
---@param value string
---@return string
function markup.markdown(value) return (text.printable(value):gsub("[][\\`*_<>|&~$#!@^]", "\\%0")) end

-- Brackets and stars are in braces, since a row's end would take them for its own argument.
local commands = {
  ["\\"] = "\\textbackslash{}", ["~"] = "\\textasciitilde{}", ["^"] = "\\textasciicircum{}", ["<"] = "\\textless{}",
  [">"] = "\\textgreater{}", ["|"] = "\\textbar{}", ["`"] = "\\textasciigrave{}", ['"'] = "\\texttt{\\char34}",
  ["["] = "{[}", ["]"] = "{]}", ["*"] = "{*}",
}
for character in ("#$%&_{}"):gmatch(".") do commands[character] = "\\" .. character end

local function latex_sign(character) return require("mayer.report.latex_signs")(character) end

local function apart(hyphens) return ("-"):rep(#hyphens, "{}") end

--- Text for LaTeX, outside mathematics.
---@param value string
---@return string
function markup.latex(value)
  value = text.printable(value):gsub("[!-~]", commands):gsub("%-%-+", apart)
  return (value:gsub("[\194-\244][\128-\191]+", latex_sign))
end

--- A CSV cell. As in `write`, an apostrophe keeps a spreadsheet from taking it for a formula.
---@param value string
---@return string
function markup.csv(value) return '"' .. value:gsub("^'*[-=+@\t\r]", "'%0"):gsub('"', '""') .. '"' end

--- A gnuplot string. Punctuation goes in as octal escapes, which gnuplot decodes only after it has looked for
--- backticks and macros. It reads four digits after a leading zero, and three otherwise.
---@param value string
---@return string
function markup.gnuplot(value)
  -- A word joiner keeps its drivers from reading "&#x" and "\U+" as the start of a character's code.
  value = text.printable(value):gsub("&#", "&\u{2060}#"):gsub("\\U%+", "\\\u{2060}U+")
  return '"' .. value:gsub("[^A-Za-z0-9 \128-\255]", function(character)
    return (character:byte() < 64 and "\\%04o" or "\\%03o"):format(character:byte())
  end) .. '"'
end

--- Rows of cells, already marked up, as an HTML table. The first row and the first column are headers.
---@param rows string[][]
---@param extras { caption: string?, note: string?, footer: integer? }? `footer` is the first row below a rule
---@return string
function markup.html_table(rows, extras)
  extras = extras or {}
  local lines = { "<table>", extras.caption and "<caption>" .. extras.caption .. "</caption>" }
  for i, row in ipairs(rows) do
    local cells = {}
    for j = 1, #rows[1] do
      local form = i == 1 and '<th scope="col">%s</th>' or j == 1 and '<th scope="row">%s</th>' or "<td>%s</td>"
      cells[j] = form:format(row[j] or "")
    end
    if i == extras.footer then lines[#lines + 1] = "</tbody><tbody>" end
    lines[#lines + 1] = (i == 1 and "<thead><tr>%s</tr></thead><tbody>" or "<tr>%s</tr>"):format(table.concat(cells))
  end
  lines[#lines + 1] = "</tbody>"
  lines[#lines + 1] = extras.note and ('<tfoot><tr><td colspan="%d">%s</td></tr></tfoot>'):format(#rows[1], extras.note)
  return table.concat(lines, "\n") .. "\n</table>"
end

return markup
