-- A sandbox's rehearsal of a pattern search must take the same way as the search itself.
local environment = setmetatable({ require = function() return { find = string.find } end }, { __index = _G })
local rehearse = assert(loadfile("stdlib/mayer/host/pattern_budget.lua", "t", environment))()

local pieces = { "a", "b", ".", "%a", "%(", "[ab]", "[^a]", "[]a]", "[%]-]", "*", "+", "-", "?", "(", ")", "()", "(a*)",
  "(.)", "%1", "%2", "%b()", "%baa", "%f[a]", "%f[^a]", "^", "$", "%", "[", "]" }
local letters = { "a", "a", "a", "b", "b", "(", ")", "]", "$", "^", "*", "-", "\0" }

local function random_text(parts, most)
  local chosen = {}
  for i = 1, math.random(0, most) do chosen[i] = parts[math.random(#parts)] end
  return table.concat(chosen)
end

describe("the rehearsal of a search", function()
  it("finds the match that Lua finds, for random patterns", function()
    math.randomseed(1)
    local matches = 0
    for _ = 1, 20000 do
      local text, pattern, first = random_text(letters, 10), random_text(pieces, 5), math.random(3)
      local found, last = rehearse("find", text, pattern, first)
      local valid, want_first, want_last = pcall(string.find, text, pattern, first)
      if valid and pattern:find("[%^$*+?.([%%-]") then
        matches = matches + (found and 1 or 0)
        if found ~= want_first or last ~= want_last then error(("%q in %q from %d"):format(pattern, text, first)) end
      end
    end
    assert.is_true(matches > 1000)
  end)

  it("goes on to the last match for gmatch and gsub", function()
    assert.same({ 7, 8 }, { rehearse("gsub", "ab ab ab", "%a+", 1) })
    assert.same({ 1, 2 }, { rehearse("gsub", "ab ab ab", "^%a+", 1) })
    assert.same({ 4, 3 }, { rehearse("gmatch", "ab ", "%a*", 1) })
  end)
end)
