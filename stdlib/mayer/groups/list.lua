--- The result of `by` as a plain list of groups, which is what its methods work on.
local columns = require "mayer.native.column"
local errors = require "mayer.base.errors"
local fits = require "mayer.fit"
local frame = require "mayer.data.frame"

local list = {}

---@class Group
---@field values table<string, any> its keys, by name
---@field title string such as "state = treated"
---@field rows Frame
---@field fit Fit? one that did not converge is here only under `strict = false`
---@field message string? why there is no fit

---@class GroupList
---@field by string[]
---@field [integer] Group
local List = {}

local made = setmetatable({}, { __mode = "k" })

--- An empty list, for groups that were fitted one by one. It stands wherever the result of `by` does.
---@param by string[]
---@return GroupList
function list.new(by) return setmetatable({ by = by }, List) end

--- The groups of a result of `by`. `caller` names the method that wants them.
---@param result GroupFits|GroupList
---@param caller string
---@return GroupList
function list.of(result, caller)
  local about = getmetatable(result)
  if about == List then return result end
  if type(about) ~= "table" or about.__name ~= "fits" then
    errors.fail("%s needs the result of a fit with `by`; methods are called with a colon, as in fits:%s()", caller,
      caller)
  end
  if made[result] then return made[result] end
  local groups = list.new(frame.names(about.keys))
  for i, fit in ipairs(result) do
    groups[i] = { values = {}, title = about.title(i), rows = about.rows(i), fit = fits.is(fit) and fit or nil,
      message = not fit.converged and fit.message or nil }
    for name, values in pairs(about.keys) do groups[i].values[name] = values[i] end
  end
  made[result] = groups
  return groups
end

--- A group's fit, if it converged.
---@param group Group
---@return Fit?
function list.converged(group) return group.fit and group.fit.converged and group.fit or nil end

--- The parameters that an option names, or else those of any group.
---@param groups GroupList
---@param wanted string|string[]?
---@return string[]
function list.parameters(groups, wanted)
  local names, seen = {}, {}
  for _, group in ipairs(groups) do
    if group.fit then
      for _, name in ipairs(group.fit.names) do names[#names + 1], seen[name] = not seen[name] and name or nil, true end
    end
  end
  if not names[1] then errors.fail("no group could be fitted") end
  wanted = type(wanted) == "table" and wanted or wanted ~= nil and { wanted } or names
  for _, name in ipairs(wanted) do
    if not seen[name] then errors.unknown("parameter", name, names) end
  end
  return wanted
end

--- A frame of the groups' keys, and further columns. One whose name is taken gains an underscore.
---@param groups GroupList
---@param more { name: string, values: any[] }[]
---@param notes string[]
---@return Frame
function list.frame(groups, more, notes)
  local names, by_name = {}, {}
  local function add(name, values)
    while by_name[name] do name = name .. "_" end
    names[#names + 1], by_name[name] = name, columns.new(values, name, #groups)
  end
  for _, name in ipairs(groups.by) do
    local values = {}
    for i, group in ipairs(groups) do values[i] = group.values[name] end
    add(name, values)
  end
  for _, column in ipairs(more) do add(column.name, column.values) end
  return frame.assemble(names, by_name, { notes = notes })
end

return list
