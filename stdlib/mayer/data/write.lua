--- Saves a frame as delimited text.
local writer = require "mayer.native.writer"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"

local known = { separator = true, decimal = true, missing = true, header = true }
local other_formats = { xlsx = true, xls = true, dta = true, sav = true, zsav = true, por = true, sas7bdat = true,
  xpt = true, parquet = true, rds = true, json = true, gz = true, zip = true }
local not_names = { na = true, nan = true, null = true, inf = true, infinity = true }

local function settings_of(options, extension)
  local decimal, missing = options.decimal or ".", options.missing or "NA"
  local separator = options.separator or extension == "tsv" and "\t" or decimal == "," and ";" or ","
  if decimal ~= "." and decimal ~= "," then errors.fail('the option `decimal` must be "." or ","') end
  if type(separator) ~= "string" or not separator:find("^[,;\t| ]$") or separator == decimal then
    errors.fail('the option `separator` must be ",", ";", "|", " " or "\\t", and not the decimal mark')
  end
  if type(missing) ~= "string" or missing:find('[\r\n"' .. separator .. "]") or missing == "" and separator == " " then
    errors.fail("the option `missing` must be text that makes one cell without quotes")
  end
  return separator, decimal, missing
end

--- Writes the frame as CSV, or with tabs to a .tsv file. The path "-" is standard output.
---@param d Frame
---@param path string
---@param options { separator: string?, decimal: string?, missing: string?, header: boolean? }?
local function write(d, path, options)
  local names, columns, quote_names = frame.names(d), {}, false
  if type(path) ~= "string" or path == "" then errors.fail('write needs a file name, as in d:write("data.csv")') end
  options = errors.check_options("write", options, known)
  local extension = (path:match("%.(%w+)$") or ""):lower()
  if other_formats[extension] then
    errors.fail("cannot write %s: Mayer writes delimited text, so name the file .csv or .tsv", path)
  end
  if #names == 0 then errors.fail("cannot write %s: the frame has no columns", path) end
  for j, name in ipairs(names) do
    columns[j] = frame.find(d, name)
    quote_names = quote_names or not name:find("^[A-Za-z_][A-Za-z0-9_.]*$") or not_names[name:lower()]
  end
  local separator, decimal, missing = settings_of(options, extension)
  writer.write(path, names, columns, separator, decimal, missing, options.header ~= false, quote_names)
end

return { write = write }
