-- Usage: mayer tests/pages/check.lua FILE [--refresh]
-- Runs a page of the manual or an example, and compares what it prints with the record. In a page, that is a text block
-- straight after a block of code, or a comment that starts with "-->". An example's is in tests/pages/printed.
-- With --refresh, blocks and files that disagree are written afresh.
local outputs = dofile("tests/pages/outputs.lua")
local read_blocks = dofile("tests/pages/blocks.lua")

local path, refresh = assert(arg[1], "name a page or an example"), arg[2] == "--refresh"
local mayer, failed = os.getenv("MAYER") or "build/mayer", false

local function complain(place, difference)
  failed = true
  io.stderr:write(("%s: the output differs\n%s\n"):format(place, difference))
end

local function output_of(command)
  local pipe = assert(io.popen(command))
  local printed = pipe:read("a")
  if not pipe:close() then error(command .. " failed", 0) end
  return printed
end

local function write_file(name, text)
  local file <close> = assert(io.open(name, "w"))
  assert(file:write(text))
  print("refreshed " .. name)
end

local function check_example()
  local record = path:gsub("^.*/(.*)%.lua$", "tests/pages/printed/%1.txt")
  local file <close> = io.open(record)
  local printed = output_of(mayer .. " " .. path)
  local difference = outputs.difference(file and file:read("a") or "", printed)
  if not difference then return end
  if refresh then write_file(record, printed) else complain(record, difference) end
end

local function check_comments(block, printed)
  for claim in block.text:gmatch("%-%-> ([^\n]*)") do
    local found = false
    for line in printed:gmatch("[^\n]+") do found = found or not outputs.difference(claim, line) end
    if not found then complain(path .. ":" .. block.first, "  no line is " .. claim .. " in\n" .. printed) end
  end
end

local function shows_output(code, block, lines)
  if not block or block.language ~= "text" then return false end
  return not table.concat(lines, "", code.last + 1, block.first - 1):find("%S")
end

local function replace_text(block, text, lines)
  for _ = block.first + 1, block.last - 1 do table.remove(lines, block.first + 1) end
  local indented = text:gsub("%s+$", ""):gsub("[^\n]+", block.indent .. "%0")
  table.insert(lines, block.first + 1, indented)
end

local function check_page()
  local blocks, lines = read_blocks(path)
  local printed, changed = {}, false
  local whole = output_of(mayer .. " tests/pages/run_page.lua " .. path)
  for text in whole:gmatch("(.-)\30") do printed[#printed + 1] = text end
  assert(#printed == #blocks, path .. " stopped before its last block")
  -- Backwards, so that a replacement moves no block that is still to come.
  for i = #blocks, 1, -1 do
    local code, shown = blocks[i], blocks[i + 1]
    if code.language == "lua" or code.language == "sh" then
      check_comments(code, printed[i])
      local difference = shows_output(code, shown, lines) and outputs.difference(shown.text, printed[i])
      if difference and refresh then
        replace_text(shown, printed[i], lines)
        changed = true
      elseif difference then
        complain(path .. ":" .. shown.first, difference)
      end
    end
  end
  if changed then write_file(path, table.concat(lines, "\n") .. "\n") end
end

if path:find("%.md$") then check_page() else check_example() end
if failed and not refresh then io.stderr:write("If the new output is right, run: tools/outputs ", path, "\n") end
os.exit(not failed)
