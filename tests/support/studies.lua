-- Studies for the specs that look at traced values directly.
local mayer = require "mayer"
local parameters = require "mayer.graph.parameters"
local study = require "mayer.model.study"

local studies = {}

function studies.open(data, start)
  local layout, values = parameters.flatten(start, "start")
  return study.new(mayer.frame(data), layout, values, {})
end

-- The same function, made to run row by row.
function studies.untraceable(f)
  local calls = 0
  return function(...)
    calls = calls + 1
    return f(...)
  end
end

return studies
