-- Usage: mayer tests/pages/run_page.lua PAGE.md
-- Runs a page's lua and sh blocks in order. The page becomes one Lua chunk, line for line, so that locals last from
-- block to block and an error names the page's own line. A record separator ends each block's output.
local path = assert(arg[1], "name a page")

-- Commands that build, test or install the project. The tests of packaging and CI itself run those.
local set_up = {}
for command in ([[tools/run tools/test tools/lint .ci/run cmake ctest cpack make ninja cc c++ luarocks
  sudo apt apt-get git]]):gmatch("%S+") do
  set_up[command] = true
end

local function sets_up(script)
  for command in ("\n" .. script):gmatch("[\n;&|]%s*([%w./+-]+)") do
    if set_up[command:gsub("^%./", "")] then return true end
  end
  return false
end

local function run_shell(script)
  if sets_up(script) then return end
  io.stdout:flush()
  local quoted = "'" .. script:gsub("'", [['\'']]) .. "'"
  if not os.execute("bash -e -c " .. quoted) then error("this block failed:\n" .. script, 2) end
end

-- Each gives the code for a block, which takes up as many lines as the block's text.
local translations = {
  lua = function(text)
    local is_expression = not load(text) and load("return " .. text)
    return is_expression and (";print(%s)"):format(text) or ";" .. text
  end,
  sh = function(text) return (";(...)(%q)"):format(text) end,
}

local blocks = dofile("tests/pages/blocks.lua")(path)
local chunk, done = {}, 0
for _, block in ipairs(blocks) do
  local translate = translations[block.language]
  chunk[#chunk + 1] = ("\n"):rep(block.first - done)
  chunk[#chunk + 1] = translate and translate(block.text) or block.text:gsub("[^\n]", "")
  chunk[#chunk + 1] = ';select(2, ...)("\\30")\n'
  done = block.last
end
assert(load(table.concat(chunk), "@" .. path))(run_shell, io.write)
