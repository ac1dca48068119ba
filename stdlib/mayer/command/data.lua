--- The options with which `fit` and `describe` read a file and pick its rows.
local mayer = require "mayer"
local failure = require "mayer.command.failure"
local values = require "mayer.command.values"

local data = {}

data.rows = { title = "Rows", into = "rows",
  { "long", "y=r1,r2", values.stacking, "stack the columns r1 and r2 as y; `replicate` names them" },
  { "filter", "CONDITION", values.text, [[keep the rows where it holds: 'state == "treated"']] },
  { "by", "COLUMNS", values.names, "treat each group of rows separately", repeats = true },
}

data.reading = { title = "Reading the file (each is guessed if left out)", into = "read",
  { "format", "NAME", values.text, "text, xlsx, stata, spss, por, sas or xport" },
  { "separator", "MARK", values.mark, "a character, or tab, space or none" },
  { "decimal", "MARK", values.text, "a point or a comma" },
  { "quote", "MARK", values.mark, "the quotation mark, or none" },
  { "comment", "MARK", values.mark, "what begins a comment line, or none" },
  { "encoding", "NAME", values.text, "such as windows-1251" },
  { "header", "the first row holds names; or --no-header" },
  { "units", "a row of units follows the names; or --no-units" },
  { "skip", "N", values.count, "lines to skip at the top" },
  { "footer", "N", values.count, "lines to skip at the bottom" },
  { "names", "NAMES", values.names, "names for the columns", repeats = true },
  { "columns", "NAMES", values.names, "read only these columns", repeats = true },
  { "missing", "WORDS", values.names, "what stands for a missing value: -99,n/a", repeats = true },
  { "types", "TYPES", values.types, "text, number, or by column: zip=text" },
  { "percent", "KIND", values.text, "fraction (5% is 0.05) or points (5% is 5)" },
  { "widths", "WIDTHS", values.counts, "the widths of fixed columns: 8,4,4" },
  { "fill", "pad short rows with missing values" },
  { "sheet", "SHEET", values.number_or_text, "an xlsx sheet's name or number" },
  { "labels", "read labelled codes as text; or --no-labels" },
  { "catalog", "FILE", values.text, "a SAS catalogue of value labels" },
}

--- The file's frame, stacked and filtered, and the reader's notes on it.
function data.read(path, given)
  if next(given.read) then failure.as_usage(require "mayer.data.read.options", given.read) end
  local d = mayer.read(path, next(given.read) and given.read)
  local notes = require("mayer.data.frame").notes(d)
  if given.rows.long then d = d:long(given.rows.long) end
  if not given.rows.filter then return d, notes end
  d = d:filter(given.rows.filter)
  if #d == 0 then error(("no row has %s"):format(given.rows.filter), 0) end
  return d, notes
end

--- Iterates over the groups, giving each one's frame, a title such as "state = treated", and its keys by name.
function data.groups(d, by)
  local next_group, left = require("mayer.data.verbs").group_by(d, table.unpack(by)):each(), #d
  return function()
    local group, keys = next_group()
    if not group then
      if left == #d then error("no row has a value for --by", 0) end
      if left > 0 then failure.say(("mayer: note: rows left out for a missing value in --by: %d"):format(left)) end
      return nil
    end
    left = left - #group
    local parts = {}
    for i, name in ipairs(by) do
      local key = keys[name]
      parts[i] = ("%s = %s"):format(name, math.type(key) and ("%.15g"):format(key) or key)
    end
    return group, table.concat(parts, ", "), keys
  end
end

return data
