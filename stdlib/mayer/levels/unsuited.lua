--- The signal that a fit cannot be solved in blocks. It is then run again, with a dummy for each level.
local unsuited = {}

--- Raises the signal.
---@param reason string completes "the fit cannot be solved in blocks, since"
function unsuited.raise(reason) error(setmetatable({ reason = reason }, unsuited)) end

return unsuited
