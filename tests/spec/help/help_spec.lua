local mayer = require "mayer"
local catalogue = require "mayer.help.catalogue"
local shell = require "support.shell"
local support = require "support"

local function help(...)
  local print, printed = _G.print, nil
  _G.print = function(text) printed = text end
  local ok, problem = pcall(mayer.help, ...)
  _G.print = print
  assert(ok, problem)
  return printed
end

local function assert_mentions(text, ...)
  for _, words in ipairs{ ... } do assert.is_truthy(text:find(words, 1, true), words .. " is missing from " .. text) end
end

describe("help", function()
  it("describes every public name", function()
    local lacking = {}
    for name, value in pairs(mayer) do
      local item = catalogue.find(name)
      local described = item and item.text ~= "" and (item.params or type(value) ~= "function")
      if not described then table.insert(lacking, name) end
    end
    for _, module in ipairs{ "dist", "matrix" } do
      for name in pairs(mayer[module]) do
        if not catalogue.find(module .. "." .. name) then table.insert(lacking, module .. "." .. name) end
      end
    end
    for class, module in pairs{ frame = "mayer.data.frame", fit = "mayer.fit" } do
      for name in pairs(require(module).methods) do
        if not pcall(help, class .. ":" .. name) then table.insert(lacking, class .. ":" .. name) end
      end
    end
    assert.same({}, lacking)
  end)

  it("lists exactly the methods of the types that are written in C", function()
    for name, value in pairs{ Matrix = mayer.matrix{ 1 }, Column = mayer.frame{ x = { 1 } }.x,
      Generator = mayer.random(1) } do
      local methods, real, described = debug.getmetatable(value).__index, {}, {}
      if type(methods) == "function" then methods = select(2, debug.getupvalue(methods, 1)) end
      for method in pairs(methods) do real[method] = true end
      for _, method in ipairs(catalogue.class("mayer." .. name).methods) do described[method.name] = true end
      assert.same(real, described)
    end
  end)

  it("takes a function, a name or a value", function()
    assert.equal(help("sur"), help(mayer.sur))
    assert_mentions(help("sur"), "mayer.sur{...}", "iterate", "Sigma", "vcov")
    assert_mentions(help(mayer.dist.t), "mayer.dist.t(df, location?, scale?)", "Student")
    assert_mentions(help(support.data("treated")), ":filter(", ":describe(")
    assert_mentions(help("fit"), "coef", ":predict(")
    assert_mentions(help("frame:lag"), "rows earlier")
    assert_mentions(help(), "nls", "wald")
  end)

  it("searches for other text, and suggests the nearest name", function()
    assert_mentions(help("streams"), "random")
    support.refuses(function() mayer.help("hubre") end, "did you mean 'huber'")
    support.refuses(function() mayer.help(mayer.absent) end, "nil")
  end)
end)

describe("what is made from the same comments", function()
  it("includes a current docs/reference.md", function()
    assert(shell.contents("docs/reference.md") == require("mayer.help.reference")(), "run tools/reference")
  end)

  it("includes editor definitions that declare every name", function()
    local declared = assert(load(require("mayer.help.definitions")(), "=definitions", "t", {}))()
    for name, value in pairs(mayer) do
      if type(value) ~= "string" then assert.is_not_nil(declared[name], name) end
    end
  end)
end)

describe("the man page", function()
  it("has every option of mayer fit", function()
    local page = shell.contents("docs/mayer.1"):gsub("\\%-", "-")
    for flag in shell.prints({ "fit", "--help" }).output:match("^.*Further options"):gmatch("\n  (%-%-%S+)") do
      assert.is_truthy(page:find("\\fB" .. flag .. "\\fR", 1, true), flag)
    end
  end)
end)
