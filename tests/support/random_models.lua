-- Writes random model functions: branches, loops, tables, closures, text, and slips that raise errors.
local Writer = {}
Writer.__index = Writer

function Writer:pick(list) return list[self.random:integer(#list)] end

-- Fills a template: $N a number, $C a condition, $V a variable, $S statements, $T text.
function Writer:fill(templates, depth)
  return (self:pick(templates):gsub("%$(%u)", function(kind) return self[kind](self, depth - 1) end))
end

function Writer:V() return self:pick{ "u", "v", "w" } end

function Writer:T(depth)
  if depth <= 0 then return self:pick{ "r.site", "r.site", '"north"', '"east"', '"nowhere"' } end
  return self:fill({ "$T", "($C and $T or $T)", "(names[r.code] or $T)", "($T):lower()" }, depth)
end

function Writer:N(depth)
  if depth <= 0 then
    return self:pick{ "p.a", "p.b", "p.list[2]", "r.x", "r.z", "r.code", "u", "v", "w", "1", "2", "0.5", "-3" }
  end
  return self:fill({
    "$N", "($N + $N)", "($N - $N)", "($N * $N)", "($N / (1 + ($N)^2))", "(- $N)", "($N % 2.5)", "($N // 1.5)",
    "math.sin($N)", "mayer.tanh($N)", "math.exp(math.cos($N))", "math.log(1 + math.abs($N))", "math.floor($N)",
    "math.max($N, $N)", "math.min($N, $N, $N)", "mayer.max($N, $N)", "($C and $N or $N)", "mayer.ifelse($C, $N, $N)",
    "(bonus[r.code] or $N)", "(p[$T] or $N)", "(p.list[r.code] or $N)", "#($T)", "helper($N, $N)",
    "select(2, $N, $N, $N)",
    "box.value", "(box[$T] or 0)", "({ $N, $N })[$C and 1 or 2]", "sum($N, $N, $N)", "(Pair($N) + Pair($N)).first",
  }, depth)
end

function Writer:C(depth)
  return self:fill(depth <= 0 and { "(r.x < 0)", "(r.code == 2)", '(r.site == "north")', "(p.a >= r.z)", "flag" } or {
    "$C", "($N < $N)", "($N <= 1)", "(2 > $N)", "(r.code ~= 1)", "(r.code == r.z)", "(math.floor($N) == 0)", "(not $C)",
    "($C and $C)", "($C or $C)", "($T == $T)", "($T < $T)", "(bonus[r.code] == nil)", '(type($N) == "number")',
    "($C == $C)",
  }, depth)
end

function Writer:S(depth)
  return self:fill(depth <= 0 and { "$V = $N", "$V = $V + $N", "box.value = $N", "flag = $C", "box[$T] = $N" } or {
    "$S; $S", "$V = $N; $S", "$V, $V = $N, $N", "if $C then $S end", "if $C then $S else $S end",
    "if $C then $S elseif $C then $S else $S end", "if $C then return ($N) end", "for i = 1, 3 do $V = $V + i; $S end",
    "for i = 2, 0.5, -0.75 do if $C then break end $V = $V * i end",
    "for _, k in ipairs{ $N, $N } do $V = k + $V; $S end",
    "do local k = 0; while k < 2 do k = k + 1; if $C then $S else $S end end end",
    "do local k = 0; repeat local j = k; k = j + 1; $S until k > 1 or $C end",
    "for i = 1, 2 do do if $C then goto next end $V = $V - i end ::next:: end",
    "do local k = $N; local function bump(by) k = k + by; return k end if $C then bump($N) end $V = bump(1) end",
    "do local list = {}; for i = 1, 2 do list[#list + 1] = function() return i * $V end end "
      .. "$V = list[1]() - list[2]() end",
    "if $C then box = { value = $N } end", "if $C and $C then error('no') end",
    "if r.x > 1.5 then $V = bonus[r.code] + 1 end",
    "for _ = 1, r.code do $V = $V + p.b end",
    "for k = r.code, 1, -1 do $V = math.sin($V) + k; $S end",
    "do local k = r.z; while k > 0 and $C do k = k - 0.75; $S end end",
    "do local k = 0; repeat k = k + 1; if $C then break end $S until k > r.code end",
    "do local last; local k = r.code; while true do if last and k < 1 then break end last = $N; k = k - 1 end "
      .. "$V = last end",
    "do local done, k = false, r.z; while not done do $V = $V / 2 + $N; k = k - 1; done = k < 0 end end",
    "do local c = math.sin($N); $V = mayer.root(function(x) return x + x ^ 3 - c end, -1.5, 1.25) end",
    "do local c = math.sin($N); $V = mayer.integral(function(x) return math.exp(c * x) end, -1, math.cos(p.b)) end",
  }, depth)
end

local prelude = [[
local mayer = require "mayer"
local bonus, names = { [0] = 0.25, [2] = -1 }, { "east", [3] = "North" }
local function helper(a, b) if a > b then return a - b, 0 end return b * 0.5 end
local function sum(...) local s = 0; for i = 1, select("#", ...) do s = s + select(i, ...) end return s end
local Meta = {}
local function Pair(first) return setmetatable({ first = first }, Meta) end
function Meta.__add(a, b) return Pair(a.first - b.first) end
return function(p, r)
  local u, v, w, flag, box = p.a, r.x, 1, false, { value = p.b }
]]

return function(random)
  local writer = setmetatable({ random = random }, Writer)
  local source = ("%s  %s\n  %s\n  return u + v * w + %s\nend"):format(prelude, writer:S(3), writer:S(3), writer:N(3))
  return assert(load(source))(), source
end
