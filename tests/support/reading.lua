-- Helpers for the specs of the readers and frames.
local mayer = require "mayer"

local reading = {}

-- The frame on one line: "x=1,2 label='a',NA".
function reading.spell(d)
  local columns = {}
  for name, values in pairs(d) do
    local cells = {}
    for row = 1, #values do
      local value = values[row]
      cells[row] = type(value) == "string" and "'" .. value .. "'"
        or value == value and value and ("%.15g"):format(value) or "NA"
    end
    columns[#columns + 1] = name .. "=" .. table.concat(cells, ",")
  end
  return table.concat(columns, " ")
end

function reading.notes(d) return table.concat(require("mayer.data.frame").notes(d), "\n") end

function reading.read(text, options, share)
  local all = { text = text }
  for name, value in pairs(options or {}) do all[name] = value end
  return mayer.read(all, nil, share)
end

-- Checks that `text` reads as `wanted`, with a note that holds `note`, or else with none.
function reading.check(text, wanted, note, options)
  local d = reading.read(text, options)
  local got, notes = reading.spell(d), reading.notes(d)
  if got ~= wanted then error(("read as %s, not %s\n%s"):format(got, wanted, notes), 2) end
  if note and not notes:find(note, 1, true) or not note and notes ~= "" then
    error(("the notes are %q, not %q"):format(notes, note or ""), 2)
  end
end

function reading.contents(path)
  local file <close> = assert(io.open(path, "rb"))
  return file:read("a")
end

-- Calls body(folder) with a new folder, and removes it afterwards.
function reading.with_folder(body)
  local folder = os.tmpname()
  os.remove(folder)
  assert(os.execute("mkdir " .. folder))
  local _ <close> = setmetatable({}, { __close = function() os.execute("rm -r " .. folder) end })
  return body(folder)
end

-- Whether this build reads the format; if not, it must say what to install.
function reading.has_format(format)
  local _, problem = pcall(reading.read, "no such thing", { format = format })
  return not problem:find("install")
end

return reading
