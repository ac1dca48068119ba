--- Finds the comments that describe each public name, and the classes that those mention.
local mayer = require("mayer.base.public").namespace
local comments = require "mayer.help.comments"
local errors = require "mayer.base.errors"

local catalogue = {}

local sources = require "mayer.base.public"

local function copy(item, changes)
  for key, value in pairs(item) do
    if changes[key] == nil then changes[key] = value end
  end
  return changes
end

local function find_field(module, name)
  local found
  for _, block in ipairs(module.blocks) do
    if block.name == name and (block.owner or not found) then found = block end
    for _, class in ipairs(block.classes) do
      for _, field in ipairs(class.fields or {}) do found = found or field.name == name and field.params and field end
    end
  end
  return found
end

-- The block above the module's value, with the description at the top of the file if it has none itself.
local function find_value(module)
  local found, members = nil, {}
  for _, block in ipairs(module.blocks) do
    if block.is_returned or block.is_local and block.name == module.returned then found = block end
    if block.owner and block.owner == module.returned then members[#members + 1] = block end
  end
  if not module.blocks[1] then return nil end
  found = found or module.blocks[1]
  return copy(found, { members = members, text = found.text == "" and module.blocks[1].text or nil })
end

local function home_of(name) return sources.modules[name] or sources.fields[name] or "mayer" end

--- The item for a public name such as "nls" or "dist.t", or nil.
function catalogue.find(path)
  local name, member = path:match("^([%w_]+)%.?(.*)$")
  local module = name and comments.of(home_of(name))
  if not module or home_of(name) == "mayer" and rawget(mayer, name) == nil then return nil end
  local item
  if sources.modules[name] then item = find_value(module) else item = find_field(module, name) end
  if not item or member == "" then return item and copy(item, { name = name, is_method = false }) end
  for _, each in ipairs(item.members or {}) do
    if each.name == member then return copy(each, { name = path }) end
  end
end

--- All public names, sorted.
function catalogue.names()
  local set = { version = true, clock = true }
  for name in pairs(sources.modules) do set[name] = true end
  for name in pairs(sources.fields) do set[name] = true end
  return errors.keys(set)
end

-- A section's title, and patterns for the modules whose names it holds. The last takes the rest.
local sections = {
  { "Estimators", "%.estimators%.", "%.estimation%.", "%.model%." },
  { "Inference", "%.inference%.", "%.prediction%.", "%.diagnostics%.", "%.simulation%." }, { "Data", "%.data%." },
  { "Reports", "%.report%." }, { "Functions", "%.functions" }, { "Engine", "" },
}

local function section_of(name)
  for position, section in ipairs(sections) do
    for i = 2, #section do
      if home_of(name):find(section[i]) then return position end
    end
  end
end

--- The public names by section, as a list of { title = ..., NAME... }.
function catalogue.sections()
  local list = {}
  for position, section in ipairs(sections) do list[position] = { title = section[1] } end
  for _, name in ipairs(catalogue.names()) do table.insert(list[section_of(name)], name) end
  return list
end

-- These classes take their methods from plain functions, in the modules that these tables name.
local spread_out = { Frame = require("mayer.data.frame").methods, Fit = sources.fit_methods,
  GroupFits = sources.group_methods, Study = sources.study_methods }

-- What the library's own parts pass to each other. Help leaves out these classes, and the members that name them.
local internal = {}
for name in ([[Constraints Graph Inequality Layout Marginal Outcome RandomEffects Run Sample SampleChange
  Study.whole Study.ignores_weights Study.equation Study.images Study.derived Study.depth Study.mean_of_plan
  Study.cross_plan Study.clusters Study.observations Study.check_panel Study.is_bound Study.row_names Study.read_setting
  VcovType.leaf VcovType.crossed VcovType.cluster_count]]):gmatch("%S+") do
  internal[name] = true
end

local function is_offered(class, member)
  for _, typed in ipairs(member.params or { member }) do
    if internal[(typed.type or ""):match("^%w*")] then return false end
  end
  return not (internal[class.name .. "." .. member.name] or member.name:find("^_"))
end

-- A class may be declared in several modules, each with some of its methods.
local function methods_of(class)
  local methods, homes = {}, spread_out[class.name] or {}
  for _, module_name in ipairs(comments.modules_with("@class " .. class.name)) do
    local owner
    for _, block in ipairs(comments.of(module_name).blocks) do
      for _, declared in ipairs(block.classes) do
        if declared.name == class.name then owner = block.name end
      end
      if block.is_method and owner and block.owner == owner then methods[#methods + 1] = block end
    end
  end
  for _, name in ipairs(errors.keys(homes)) do
    local home = comments.of(homes[name])
    local block = home and (find_field(home, name) or find_value(home))
    if block and block.params then
      methods[#methods + 1] = copy(block, { name = name, params = table.move(block.params, 2, #block.params, 1, {}) })
    end
  end
  return methods
end

local function complete_class(class)
  if not class.fields then return class end
  local block, fields, methods = class.block, {}, {}
  for _, field in ipairs(class.fields) do
    if is_offered(class, field) then table.insert(field.is_method and methods or fields, field) end
  end
  for _, method in ipairs(methods_of(class)) do
    if is_offered(class, method) then methods[#methods + 1] = method end
  end
  -- A block that also declares a function describes that function.
  local text = class.text == "" and not block.params and block.text or class.text
  return copy(class, { fields = fields, methods = methods, text = text })
end

local classes = {}

--- The class or alias of that name, or nil.
function catalogue.class(name)
  if classes[name] ~= nil or internal[name] or not name:find("%u") then return classes[name] or nil end
  classes[name] = false
  for _, module_name in ipairs(comments.modules_with(" " .. name)) do
    local module = comments.of(module_name)
    for _, block in ipairs(module.blocks) do
      for _, class in ipairs(block.classes) do
        if class.name == name then classes[name] = complete_class(class) end
      end
    end
  end
  return classes[name] or nil
end

--- The classes that a list of items names in its types.
function catalogue.classes_in(items)
  local found, seen = {}, {}
  for _, item in ipairs(items or {}) do
    for word in (item.type or ""):gmatch("[%a_][%w_.]*") do
      found[#found + 1], seen[word] = not seen[word] and catalogue.class(word) or nil, true
    end
  end
  return found
end

--- The classes of options that a function takes: those among its parameters that have fields and no methods.
function catalogue.option_classes(item)
  local found = {}
  local function include(class)
    if not (class and class.fields) or class.methods[1] then return end
    found[#found + 1] = class
    for _, parent in ipairs(class.parents) do include(catalogue.class(parent)) end
  end
  for _, class in ipairs(catalogue.classes_in(item.params)) do include(class) end
  return found
end

--- The names of the options that a public function takes.
function catalogue.option_names(name)
  local names = {}
  for _, class in ipairs(catalogue.option_classes(catalogue.find(name) or {})) do
    for _, field in ipairs(class.fields) do names[#names + 1] = field.name end
  end
  return names
end

--- Every class that a user can meet, sorted by name.
function catalogue.classes()
  local found = {}
  local function visit(item)
    local mentions = { item, { type = table.concat(item.parents or {}, " ") } }
    for _, class in ipairs(catalogue.classes_in(mentions)) do
      if not found[class.name] then
        found[class.name] = class
        visit(class)
      end
    end
    for _, part in ipairs{ "params", "returns", "members", "fields", "methods" } do
      for _, inner in ipairs(item[part] or {}) do visit(inner) end
    end
  end
  for _, name in ipairs(catalogue.names()) do visit(catalogue.find(name) or {}) end
  visit{ type = "GroupFits" }
  local sorted = errors.keys(found)
  for i, name in ipairs(sorted) do sorted[i] = found[name] end
  return sorted
end

--- A call's form, such as "wald(fit, hypothesis)"; for what is no function, its name.
function catalogue.signature(item, prefix)
  local name = (prefix or "") .. item.name
  if not item.params then return name end
  local names = {}
  for i, param in ipairs(item.params) do names[i] = param.name .. (param.optional and "?" or "") end
  local class = #names == 1 and catalogue.option_classes(item)[1]
  if class and (class.name:find("Options$") or class.name:find("Spec$")) then return name .. "{...}" end
  return ("%s(%s)"):format(name, table.concat(names, ", "))
end

return catalogue
