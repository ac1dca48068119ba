--- Reads a file under --mpi. Each rank reads its own part, and all get the same names, levels, notes and errors.
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"
local native = require "mayer.native.ranks"
local ranks = require "mayer.ranks"

-- A rank that fails answers the others' next question with its error, so all stop at the same place.
local function read_part(read, from_start)
  local problem
  local function pool(value, own_problem)
    local answers = ranks.exchange({ value, problem = own_problem }, "read")
    for r, answer in ipairs(answers) do problem, answers[r] = problem or answer.problem, answer[1] end
    return answers
  end
  local share = { part = ranks.rank + 1, parts = ranks.count, from_start = from_start }
  function share.pool(value)
    local values = pool(value)
    if problem then error(problem, 0) end
    return values
  end
  function share.agree(evidence)
    for _, other in ipairs(share.pool(evidence)) do
      for i, bits in ipairs(other) do evidence[i] = evidence[i] | bits end
    end
    return evidence
  end
  local done, part = pcall(read, share)
  if not problem then pool(true, not done and tostring(part)) end
  return not problem and part, problem
end

local function read_standard_input()
  local text = io.stdin:read("a")
  return text or errors.fail("cannot read standard input")
end

--- `read(share, text)` reads a part; `text` stands for standard input, which only rank 0 has.
---@param path string
---@param whole boolean? whether every rank is to have all the rows
---@param read fun(share: table, text: string?): Frame
---@return Frame
return function(path, whole, read)
  local text = (path == "-" or path == "/dev/stdin") and read_standard_input() or nil
  ranks.wait("read " .. path) -- rank 0 may have just written it
  if whole then return read({}, text) end
  local function read_share(share) return read(share, text) end
  local part, problem = read_part(read_share)
  if problem and problem:find("where the file is divided into parts$") then
    part, problem = read_part(read_share, true)
  end
  if problem then error(problem, 0) end
  local names, columns, about = frame.names(part), {}, { notes = frame.notes(part), labels = {}, value_labels = {} }
  for _, name in ipairs(names) do
    columns[name] = native.join(frame.find(part, name), path .. "/" .. name)
    about.labels[name], about.value_labels[name] = frame.label(part, name), frame.value_labels(part, name)
  end
  return frame.assemble(names, columns, about)
end
