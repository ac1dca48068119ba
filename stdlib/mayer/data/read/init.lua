--- `mayer.read`: finds a file's format from its first bytes, and hands it to that format's reader.
local sources = require "mayer.native.source"
local errors = require "mayer.base.errors"
local new_input = require "mayer.data.read.input"
local together = require("mayer.native.ranks").together

local GZIP = "\31\139"
local SAS = ("\0"):rep(12) .. "\194\234\129\96"

-- A pattern for the first bytes, and the format.
local signatures = {
  { "^PK\3\4", "xlsx" }, { "^<stata_dta>", "stata" }, { "^[\104-\115][\1\2]\1", "stata" },
  { "^%$FL[23]", "spss" }, { "SPSS PORT FILE", "por" }, { "^" .. SAS, "sas" }, { "^HEADER RECORD%*+LIB", "xport" },
}

local UNPACK = 'is compressed; unpack it, or pipe it to Mayer and read "-"'
local foreign = {
  { "^" .. GZIP, UNPACK }, { "^BZh%d1AY", UNPACK }, { "^\2537zXZ", UNPACK }, { "^\40\181\47\253", UNPACK },
  { "^\208\207\17\224", "is an old Excel file or has a password; save it as plain xlsx or CSV" },
  { "^PAR1[\0-\31]", "is a Parquet file; save it as CSV" }, { "^%%PDF%-", "is a PDF document, not a table" },
  { "^%s*<[?!]%a", "is HTML or XML, not a table; save the table as CSV" }, { "^%s*<html", "is HTML, not a table" },
  { '^[%s[]*{%s*"[^"\n]*"%s*:', "is JSON; save the table as CSV" },
}

local function look_up(list, start)
  for _, entry in ipairs(list) do
    if start:find(entry[1]) then return entry[2] end
  end
end

local function format_of(input)
  local start = input.source:bytes(0, 256)
  local problem = look_up(foreign, start)
  if input.source:bytes(0, 263):find("^ustar[\0 ]", 258) then problem = "is a tar archive; unpack it" end
  if problem then input:fail("it %s", problem) end
  return look_up(signatures, start) or "text"
end

local readers = { text = "mayer.data.read.text.table", xlsx = "mayer.data.read.xlsx" }

local function read_part(path, name, options, share, text)
  local source <close> = text and sources.of_text(text, name) or sources.open(path, name)
  local input = new_input(source, name, options)
  if share.pool then
    for _, size in ipairs(share.pool(#source) or {}) do
      if size ~= #source then input:fail("its size differs from rank to rank; all must see the same file") end
    end
  end
  if source:bytes(0, #GZIP) == GZIP then source:unpack() end
  if #source == 0 then input:fail("it is empty") end
  local format = options.format or format_of(input)
  return require(readers[format] or "mayer.data.read.stata_spss_sas")(input, share, format)
end

--- Each overrides one of the reader's guesses.
---@class ReadOptions
---@field text string? the table itself, in place of a file
---@field format string? "text", "xlsx", "stata", "spss", "por", "sas" or "xport"
---@field encoding string? such as "windows-1251"
---@field separator string|false? a character; " " for runs of blanks; false for one column
---@field widths integer[]? the widths of fixed columns
---@field quote string|false? the quotation mark
---@field comment string|false? what begins a comment line
---@field skip integer? lines before the table
---@field header boolean? whether the first row holds names
---@field names string[]? names for the columns
---@field units boolean? whether a row of units follows the names
---@field footer integer? rows after the table
---@field fill boolean? whether a short row ends in missing values
---@field decimal string? "." or ","
---@field percent string? "fraction" (5% is 0.05) or "points" (5% is 5)
---@field missing any? the strings and numbers that stand for a missing value
---@field types string|table? "number" or "text", for all columns or by name
---@field columns string[]? the only columns to read
---@field sheet string|integer? the name or number of an xlsx sheet, or of a SAS transport file's member
---@field labels boolean? whether labelled codes are read as text
---@field catalog string? a SAS catalogue of value labels
---@field whole boolean? under --mpi, whether every rank gets all the rows

--- Reads a table from delimited text, xlsx, Stata, SPSS or SAS, gzipped or not. The path "-" is standard input.
---@param path string|table a file's name; or the options, with the table itself as `text`
---@param options ReadOptions? overrides for the guesses
---@param share { part: integer, parts: integer, agree: function?, pool: function? }? internal: one share
---@return Frame
local function read(path, options, share)
  if type(path) == "table" and options == nil then path, options = nil, path end
  options = options == nil and {} or require("mayer.data.read.options")(options)
  if (type(path) == "string") == (options.text ~= nil) then
    errors.fail('read takes either a file name, as in read("data.csv"), or text, as in read{ text = "x,y\\n1,2" }')
  end
  local name = options.text and "the text" or path == "-" and "standard input" or path
  if share or options.text or not together() then return read_part(path, name, options, share or {}, options.text) end
  local function read_share(...) return read_part(path, name, options, ...) end
  return require("mayer.data.read.by_rank")(path, options.whole, read_share)
end

return read
