--- What the options `means` and `panels` make of panels of data.
local copy = require "mayer.base.copy"
local errors = require "mayer.base.errors"
local layers = require "mayer.report.plot.layers"
local lists = require "mayer.base.lists"
local text = require "mayer.report.text"

local arrange = {}

--- The most groups that get a panel each.
arrange.MOST_PANELS = 100

local function student(level, count) return require("mayer.distributions").t(count - 1):isf((1 - level) / 2) end

--- The kinds of error bar: each gives its half length from the standard deviation, the count and the level.
arrange.bars = {
  sd = function(sd) return sd end,
  se = function(sd, count) return sd / math.sqrt(count) end,
  ci = function(sd, count, level) return student(level, count) * sd / math.sqrt(count) end,
}

-- The count, mean and sum of squares of y at each x, by Welford's updates.
local function replicates(layer)
  local list, at = {}, {}
  for i, x in ipairs(layer.x) do
    local y = layer.y[i]
    if x == x and y == y then
      if not at[x] then
        at[x] = { x = x, count = 0, mean = 0, squares = 0 }
        list[#list + 1] = at[x]
      end
      local cell, change = at[x], y - at[x].mean
      cell.count = cell.count + 1
      cell.mean = cell.mean + change / cell.count
      cell.squares = cell.squares + change * (y - cell.mean)
    end
  end
  return list
end

local function summarised(layer, kind, level)
  local means = { style = layer.style, x = {}, y = {}, group = layer.group, title = layer.title }
  local bars = { style = "bars", x = means.x, y = {}, top = {}, group = layer.group }
  for k, cell in ipairs(replicates(layer)) do
    local reach = cell.count > 1 and arrange.bars[kind](math.sqrt(cell.squares / (cell.count - 1)), cell.count, level)
    means.x[k], means.y[k] = cell.x, cell.mean
    bars.y[k], bars.top[k] = cell.mean - (reach or 0 / 0), cell.mean + (reach or 0 / 0)
  end
  return means, bars
end

local function show_means(panel, options)
  local kind, level = options.means == true and "se" or options.means, options.level or 0.95
  for k = #panel, 1, -1 do
    if panel[k].is_data then
      local means, bars = summarised(panel[k], kind, level)
      panel[k] = means
      table.insert(panel, k, bars)
    end
  end
  local what = kind == "ci" and ("mean, %s%% CI"):format(text.number(100 * level)) or "mean ± " .. kind:upper()
  panel.ylabel = panel.ylabel and ("%s (%s)"):format(panel.ylabel, what) or what
end

--- Draws the data of a panel as means with error bars, if the options ask for that.
---@param panel Panel
---@param options PictureOptions
function arrange.means(panel, options)
  if not options.means then return end
  for _, layer in ipairs(panel) do
    if layer.is_data then return show_means(panel, options) end
  end
end

--- What to call a group: its `key` names the columns, and above its own panel text speaks for itself.
---@param names string[] the columns
---@param values table<string, any>
---@return { group: string?, key: string? }
function arrange.naming(names, values)
  local short, long = {}, {}
  for k, name in ipairs(names) do
    local value = values[name]
    long[k] = ("%s = %s"):format(name, type(value) == "string" and value or text.number(value, 15))
    short[k] = type(value) == "string" and value or long[k]
  end
  return names[1] and { group = table.concat(short, ", "), key = table.concat(long, ", ") } or {}
end

--- The panels of several groups as one, with the bands behind the rest. A series' last layer stands in the key.
---@param parts Panel[]
---@return Panel
---@return integer colours
function arrange.overlay(parts)
  local first, front, used = parts[1], {}, 0
  local whole = {}
  for key in ("title xlabel ylabel log unit"):gmatch("%S+") do whole[key] = first[key] end
  for _, part in ipairs(parts) do
    local before, last = used, {}
    for _, own in ipairs(part) do last[own.group or 1] = own end
    for _, own in ipairs(part) do
      local layer = copy(own)
      layer.group = before + (own.group or 1)
      if own == last[own.group or 1] and part.key then
        layer.title = part.key .. (own.title and ", " .. own.title or "")
          .. (part.remark and (" (%s)"):format(part.remark) or "")
      end
      used = math.max(used, layer.group)
      table.insert(layer.style == "band" and whole or front, layer)
    end
  end
  return lists.extend(whole, front), used
end

--- Raises an error if this many groups cannot have a panel each.
---@param count integer
function arrange.check_room(count)
  if count <= arrange.MOST_PANELS then return end
  errors.fail("a plot has room for %d groups, not %d: choose some of them first", arrange.MOST_PANELS, count)
end

--- Groups share a panel while their colours can be told apart, and else have one each.
---@param parts Panel[] one for each group
---@param wanted boolean|"free"? the option `panels`
---@return Panel[]
function arrange.groups(parts, wanted)
  local whole, colours = arrange.overlay(parts)
  if not parts[1].group or not wanted and colours <= layers.MOST_GROUPS then return { whole } end
  if wanted == false then
    errors.fail("one panel shows at most %d groups, not %d: leave out panels = false", layers.MOST_GROUPS, colours)
  end
  for _, part in ipairs(parts) do part.is_free = wanted == "free" end
  return parts
end

return arrange
