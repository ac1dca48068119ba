local mayer = require("mayer.base.public").namespace
local catalogue = require "mayer.help.catalogue"
local errors = require "mayer.base.errors"
local text = require "mayer.help.text"

local function class_named(name)
  local title = name:gsub("^%l", string.upper)
  return catalogue.class(title) or catalogue.class("mayer." .. title)
end

local function about_method(name, classes)
  for _, class in ipairs(classes) do
    for _, method in ipairs(class.methods or {}) do
      if method.name == name then return text.entry(method, class.name:match("[^.]*$"):lower() .. ":") end
    end
  end
end

local function about_name(topic)
  local name = topic:gsub("^mayer%.", "")
  local item, class = catalogue.find(name), class_named(name)
  if item then return text.entry(item, "mayer.") end
  if class then return text.class(class) end
  local owner, method = name:match("^(.+)[.:](.+)$")
  owner = owner and class_named(owner)
  return about_method(method or name, owner and { owner } or catalogue.classes()) or text.search(topic)
    or errors.unknown("help topic", topic, catalogue.names())
end

-- Whoever holds one of Mayer's functions has loaded it, so the names not yet loaded need no look.
local function name_of(value)
  for _, name in ipairs(catalogue.names()) do
    local public = rawget(mayer, name)
    if rawequal(public, value) then return name end
    for key, member in next, type(public) == "table" and public or {} do
      if rawequal(member, value) and catalogue.find(name .. "." .. key) then return name .. "." .. key end
    end
  end
end

local function about_value(value)
  local name, meta = name_of(value), getmetatable(value)
  if name then return about_name(name) end
  local kind = type(meta) == "table" and meta.__name or meta
  local class = type(kind) == "string" and class_named(kind:match("[^.]*$"))
  if class then return text.class(class) end
  errors.fail('there is no help for this %s; give a name, as in help("nls") or help("fit:predict")', type(value))
end

--- Prints help on one of Mayer's functions, or on the fields and methods of a value such as a fit or a frame.
--- Text that is no name is searched for. With no topic, it lists all names.
---@param topic any? a function, a value, or a name such as "sur", "dist.t" or "fit:predict"
return function(...)
  local topic = ...
  if topic == nil and select("#", ...) > 0 then errors.fail("help was given nil; is the name misspelt?") end
  _G.print(topic == nil and text.overview() or type(topic) == "string" and about_name(topic) or about_value(topic))
end
