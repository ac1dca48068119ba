-- Assertions and fixtures that the specs share.
local support = {}

-- Passes when |got - want| <= relative * |want| + absolute.
function support.near(got, want, relative, absolute, label)
  local allowed = (relative or 1e-6) * math.abs(want) + (absolute or 0)
  if type(got) == "number" and (got == want or math.abs(got - want) <= allowed) then return end
  error(("%s is %s, not %.15g"):format(label or "the value", got, want), 2)
end

-- Passes when the body raises an error of Mayer's own that holds each piece of text. Returns the message.
function support.refuses(body, ...)
  local ok, problem = pcall(body)
  if ok then error("no error was raised", 2) end
  problem = tostring(problem)
  if problem:find("^%[mayer%]") then error("a raw error from inside the library: " .. problem, 2) end
  for _, text in ipairs{ ... } do
    if not problem:find(text, 1, true) then error(("%q is missing from: %s"):format(text, problem), 2) end
  end
  return problem
end

-- A copy of the options, with those of `more` on top.
function support.with(options, more)
  local both = {}
  for key, value in pairs(options) do both[key] = value end
  for key, value in pairs(more or {}) do both[key] = value end
  return both
end

-- One of the tables in examples/data.
function support.data(name)
  return require("mayer").read("examples/data/" .. name .. ".csv")
end

return support
