--- One reading of one file: its bytes, the user's options, and what there is to tell the user.
local errors = require "mayer.base.errors"

---@class Input
---@field source userdata
---@field name string
---@field options table
---@field notes string[]
---@field sheet_width integer? set where the bytes are a worksheet as text, with a return after each row
local Input = {}
Input.__index = Input

--- Raises "cannot read NAME: ...".
function Input:fail(format, ...) errors.fail("cannot read %s: %s", self.name, format:format(...)) end

--- Adds a sentence on what was left out or assumed.
function Input:note(format, ...) self.notes[#self.notes + 1] = format:format(...):gsub("^%l", string.upper) .. "." end

--- Notes that lines "above" or "below" the table were left out, and shows the first.
function Input:note_lines(side, count, offset, text, option)
  self:note("left out %d line%s %s the table, from %s: %s (option `%s`)", count, count == 1 and "" or "s", side,
    self:place(offset), self.quote(text), option)
end

--- "line 4", or in a worksheet "row 4".
---@param offset integer
---@return string
function Input:place(offset)
  return ("%s %d"):format(self.sheet_width and "row" or "line", self.source:line(offset, self.sheet_width))
end

--- A piece of the file in quotes, short and fit for a terminal.
---@param text string
---@return string
function Input.quote(text) return '"' .. require("mayer.data.show").shorten(text) .. '"' end

--- "column 'a'" or "columns 'a' and 'b'".
---@param names string[]
---@return string
function Input.columns(names)
  local quoted = {}
  for i, name in ipairs(names) do quoted[i] = "'" .. require("mayer.data.show").shorten(name) .. "'" end
  return (#names == 1 and "column " or "columns ") .. errors.list(quoted)
end

-- Cyrillic or East Asian text read as Windows-1252 has long runs of accented letters and symbols; no Western word does.
local function is_garbled(text)
  for run in text:gmatch("[\128-\255]+") do
    local _, western = run:gsub("[\194\195\197\198\203]", "")
    local _, symbols = run:gsub("\194[\161-\191]", "")
    if western >= 2 and utf8.len(run) >= (symbols >= 2 and 3 or 4) then return true end
  end
end

--- Notes that text was read as Windows-1252, or refuses where it looks like another script.
---@param texts string[] what was read, as UTF-8
function Input:doubt_encoding(texts)
  for _, text in ipairs(texts) do
    if is_garbled(text) then
      self:fail('%s is neither UTF-8 nor a Western language; name its encoding, as in encoding = "windows-1251", '
        .. '"gbk" or "cp932"', self.quote(text))
    end
  end
  if not self.repaired then self:note("text that is not UTF-8 was read as Windows-1252 (option `encoding`)") end
  self.repaired = true
end

--- Makes each name distinct: a blank one becomes V and its position, and a repeated x becomes x_2.
---@param names string[] changed in place
function Input:settle_names(names)
  local taken, seen, last_number, renamed = {}, {}, {}, {}
  for _, name in ipairs(names) do taken[name] = true end
  for position, name in ipairs(names) do
    if name == "" or seen[name] then
      local stem = name == "" and "V" .. position or name
      local new = stem
      while taken[new] do
        last_number[stem] = (last_number[stem] or 1) + 1
        new = stem .. "_" .. last_number[stem]
      end
      names[position], taken[new] = new, true
      renamed[#renamed + 1] = name ~= "" and new or nil
    end
    seen[name] = true
  end
  if #renamed > 0 then self:note("repeated names were numbered: %s", self.columns(renamed)) end
end

--- A function from a column's name to the type that the option `types` asks for, if any.
---@param names string[]
---@return fun(name: string): string?
function Input:types(names)
  local types, known = self.options.types, {}
  if type(types) ~= "table" then return function() return types end end
  for _, name in ipairs(names) do known[name] = true end
  for name in pairs(types) do
    if not known[name] then errors.unknown("column", name, names) end
  end
  return function(name) return types[name] end
end

--- The positions of the columns that the option `columns` asks for, or of all.
---@param names string[]
---@return integer[]
function Input:choose_columns(names)
  local positions, chosen = {}, {}
  for position, name in ipairs(names) do positions[name] = position end
  for i, name in ipairs(self.options.columns or names) do
    if positions[name] == false then errors.fail("column '%s' is selected twice", name) end
    chosen[i], positions[name] = positions[name] or errors.unknown("column", name, names), false
  end
  return chosen
end

---@param source userdata
---@param name string
---@param options table
---@return Input
return function(source, name, options)
  return setmetatable({ source = source, name = name, options = options, notes = {} }, Input)
end
