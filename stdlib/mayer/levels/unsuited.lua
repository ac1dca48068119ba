--- The signal that a fit cannot be solved in blocks. It is then run again, with a dummy for each level.
local unsuited = {}

--- The reason on which a fit is first tried with a level for each unit.
unsuited.tied = "it ties rows together across levels"

--- Raises the signal.
---@param reason string completes "the fit cannot be solved in blocks, since"
function unsuited.raise(reason) error(setmetatable({ reason = reason }, unsuited)) end

return unsuited
