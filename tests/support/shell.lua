-- Runs the command under test, which MAYER names.
local shell = {}

local function quote(word) return "'" .. word:gsub("'", [['\'']]) .. "'" end

function shell.contents(path)
  local file <close> = assert(io.open(path, "rb"))
  return file:read("a")
end

-- Takes the arguments, and optionally `input`, a `redirect`, and a `launcher` to put before the command.
-- Gives { output, errors, status }.
function shell.mayer(words)
  local line, input, errors = { quote(os.getenv("MAYER") or "build/mayer") }, os.tmpname(), os.tmpname()
  for i, word in ipairs(words) do line[i + 1] = quote(word) end
  assert(io.open(input, "w")):write(words.input or ""):close()
  table.insert(line, 1, words.launcher or "")
  local pipe = assert(io.popen(("%s <%s 2>%s %s"):format(table.concat(line, " "), input, errors, words.redirect or "")))
  local result = { output = pipe:read("a"), status = select(3, pipe:close()), errors = shell.contents(errors) }
  os.remove(input)
  os.remove(errors)
  return result
end

local function check(result, status, stream, ...)
  if result.status ~= status then error(("status %s, not %d: %s"):format(result.status, status, result.errors), 3) end
  for _, text in ipairs{ ... } do
    if not result[stream]:find(text, 1, true) then error(("%q is missing from: %s"):format(text, result[stream]), 3) end
  end
  return result
end

-- Passes when the command succeeds, and prints each piece of text.
function shell.prints(words, ...) return (check(shell.mayer(words), 0, "output", ...)) end

-- Passes when the command ends with this status, and each piece of text is among its errors.
function shell.fails(status, words, ...) return (check(shell.mayer(words), status, "errors", ...)) end

return shell
