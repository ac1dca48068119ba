--- What one run of an estimator changes and learns. The studies that it derives from its first one all share it.
---@class Run
---@field estimator EstimatorSpec? nil where parameters or data are studied without one
---@field opening Study? the study that the estimator was given
---@field vcov_type VcovType? what the option `vcov` asks for
---@field lacks_start boolean? whether the first search must find its own start
---@field is_replication boolean? whether it starts from the estimate on data like its own
---@field posed Posed? what its search from that start was given
---@field only_poses boolean? whether it is to end there
---@field definitions Definitions? the names that its options give a meaning
---@field level_terms LevelTerms? the terms with a parameter for each level
---@field term_openers table<string, false|fun(): Study>? by name, for text that would be such a term in a formula
---@field categories table[]? the terms of `linear` that have a parameter for each level of a column
---@field has_linear_index boolean? whether a compiled function uses an index of `linear`
---@field absent_levels table<string, true>? the names of those parameters that no row in use has
---@field ode Ode?
---@field blocks Blocks? set where the levels' parameters may be gathered
---@field obstacle string? otherwise, why they may not
---@field is_costly boolean? whether it is then a model of units, in which dummies cost far more
---@field shape Shape? of the parameters, once some are gathered
---@field equations Equations? the model, once it has been read
---@field instruments InstrumentSet[]? likewise
---@field notes string[]
---@field iterations integer of all its searches
---@field finished boolean whether the estimator has returned
---@field applications Application[] the user's functions, with their traced results
---@field replays Application[] an earlier run's, whose results may stand for this one's
---@field engine_note string? why a function runs row by row
---@field raised string? the last error that such a function raised
local Run = {}
Run.__index = Run

--- A run that has done nothing yet.
---@return Run
function Run.new()
  return setmetatable({ notes = {}, iterations = 0, finished = false, applications = {}, replays = {},
    estimator = nil, opening = nil, vcov_type = nil, equations = nil }, Run)
end

--- A new run of the same estimator, which need not trace the user's functions again.
---@return Run
function Run:again()
  local run = Run.new()
  run.estimator, run.vcov_type, run.engine_note = self.estimator, self.vcov_type, self.engine_note
  run.replays, run.level_terms, run.absent_levels = self.applications, self.level_terms, self.absent_levels
  run.term_openers = self.term_openers
  return run
end

--- Adds a sentence to the fit's notes, once.
---@param text string
function Run:note(text)
  for _, earlier in ipairs(self.notes) do
    if earlier == text then return end
  end
  self.notes[#self.notes + 1] = text
end

return Run
