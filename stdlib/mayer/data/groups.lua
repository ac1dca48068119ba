--- A frame's rows in groups: `d:group_by("firm")`. Rows with a missing key are in no group.
local column = require "mayer.native.column"
local errors = require "mayer.base.errors"
local frame = require "mayer.data.frame"

local groups = {}

--- Each row's group, numbered from 1 in the sorted order of the keys, and the number of groups.
---@param d Frame
---@param keys string[]
---@return userdata codes
---@return integer count
function groups.codes(d, keys)
  if #keys == 0 then errors.fail("name a column to group by") end
  local codes, values = frame.column(d, keys[1]):groups()
  for position = 2, #keys do
    local inner, inner_values = frame.column(d, keys[position]):groups()
    codes, values = (codes * #inner_values + inner):groups()
  end
  return codes, #values
end

--- The groups in the sorted order of their keys. Group g has the rows order[starts[g]] to order[starts[g + 1] - 1].
---@param d Frame
---@param keys string[]
---@return userdata? order nil where that is all the rows as they stand
---@return userdata starts
---@return Frame keys a row for each group
function groups.partition(d, keys)
  local order, starts = column.partition(#keys == 1 and frame.column(d, keys[1]) or groups.codes(d, keys))
  local firsts = starts:slice(1, #starts - 1)
  return order, starts, frame.take(frame.select(d, keys), order and order:take(firsts) or firsts)
end

---@class Groups
local Groups = { __name = "groups" }
Groups.__index = Groups

--- `subset(d, rows)` makes the frame of one group.
---@param d Frame
---@param keys string[]
---@param subset fun(d: Frame, rows: userdata): Frame
---@return Groups
function groups.new(d, keys, subset)
  local order, starts, key_frame = groups.partition(d, keys)
  return setmetatable({ data = frame.from(d), keys = key_frame, codes = groups.codes(d, keys), starts = starts:list(),
    order = order or column.sequence(frame.length(d)), subset = subset }, Groups)
end

local function check(self)
  if getmetatable(self) ~= Groups then errors.fail("call a method of groups with a colon, as in groups:each()") end
end

function Groups:__len() return #self.keys end

function Groups:__tostring() return ("%d groups\n%s"):format(#self, self:summarize{ n = "count" }) end

local function part(self, sorted, group) return sorted:slice(self.starts[group], self.starts[group + 1] - 1) end

--- Iterates over the groups, giving each one's frame and its keys by name.
---@return fun(): Frame?, table?
function Groups:each()
  check(self)
  local group, row = 0, require("mayer.data.verbs").row
  return function()
    group = group + 1
    if group <= #self then return self.subset(self.data, part(self, self.order, group)), row(self.keys, group) end
  end
end

local summaries = { sum = true, mean = true, sd = true, min = true, max = true, median = true, count = true }

local function summarize_text(self, request)
  local summary, name = request:match("^%s*(%a+)%s*%((.*)%)%s*$")
  if not summary and request ~= "count" then
    errors.fail('write a summary as "mean(x)" or "count", not "%s"', request)
  end
  local values, results = self.codes, {}
  if summary then
    errors.choose("summary", summary, summaries)
    values = frame.find(self.data, name) or require("mayer.data.expression_column")(self.data, name)
  end
  local sorted, method = values:take(self.order), values[summary or "count"]
  for group = 1, #self do results[group] = method(part(self, sorted, group)) end
  return results
end

local function summarize_one(self, request, name)
  local results = { n = #self }
  if type(request) == "string" then
    results = summarize_text(self, request)
  elseif type(request) == "function" then
    local group = 0
    for rows, key in self:each() do
      group = group + 1
      results[group] = request(rows, key)
    end
  else
    errors.fail('a summary is text such as "mean(x)" or a function of the group\'s frame, not %s', type(request))
  end
  return column.new(results, ("summary '%s'"):format(name))
end

--- A frame with a row for each group: its keys, and each summary.
---@param requests table<string, string|function> such as `{ n = "count", average = "mean(x)" }`
---@return Frame
function Groups:summarize(requests)
  check(self)
  if type(requests) ~= "table" then errors.fail('summarize takes a table, such as { average = "mean(x)" }') end
  local result = frame.from(self.keys)
  for _, name in ipairs(errors.keys(requests)) do
    if requests[name] == nil then errors.fail('name each summary, as in { average = "mean(x)" }') end
    if frame.find(result, name) then errors.fail("the summary '%s' has the name of a key", name) end
    result[name] = summarize_one(self, requests[name], name)
  end
  return result
end

--- A column with, in each row, the summary of that row's group.
---@param request string|function
---@return userdata
function Groups:expand(request)
  check(self)
  return summarize_one(self, request, "expand"):take(self.codes)
end

--- The column `k` rows earlier within each group.
---@param name string
---@param k integer? 1 by default
---@return userdata
function Groups:lag(name, k)
  check(self)
  return frame.column(self.data, name):lag(k, self.codes)
end

return groups
